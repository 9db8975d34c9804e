package example;

import java.io.IOException;
import java.math.BigDecimal;
import java.time.LocalDate;
import java.time.ZoneId;
import java.util.List;
import java.util.Map;
import navstream.Address;
import navstream.Customer;
import navstream.InvoiceIssued;
import navstream.Line;
import navstream.Supplier;
import navstream.Vat;
import navstream.VatStatus;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.apache.kafka.common.serialization.StringSerializer;

/** Sends three invoices in one transaction, and one in a transaction that it aborts. */
public final class InvoiceProducer {
  static {
    // Avro 1.12.2 loads generated classes only from the packages named here.
    System.setProperty("org.apache.avro.SERIALIZABLE_PACKAGES", "navstream");
  }

  public static void main(String[] args) throws IOException {
    if (args.length != 2) {
      System.err.println("usage: InvoiceProducer BROKERS TOPIC");
      System.exit(2);
    }
    Map<String, Object> config =
        Map.of("bootstrap.servers", args[0], "transactional.id", "invoice-producer-example");
    String series = "JAVA-" + System.currentTimeMillis() + "-";

    try (var producer = new KafkaProducer<>(config, new StringSerializer(), new ByteArraySerializer())) {
      producer.initTransactions();

      // This one reaches the topic, but the connector never reports it.
      producer.beginTransaction();
      producer.send(record(args[1], series + "ABORTED"));
      producer.flush();
      producer.abortTransaction();

      producer.beginTransaction();
      for (int i = 1; i <= 3; i++) {
        producer.send(record(args[1], series + i));
      }
      producer.commitTransaction();
    }
    System.out.println("committed " + series + "1 to " + series + "3");
  }

  private static ProducerRecord<String, byte[]> record(String topic, String number) throws IOException {
    InvoiceIssued event = invoice(number, LocalDate.now(ZoneId.of("Europe/Budapest")));
    // toByteBuffer is Avro's single-object encoding. Any key will do, or none.
    return new ProducerRecord<>(topic, number, event.toByteBuffer().array());
  }

  /** Returns an invoice without amounts: the connector computes them. */
  public static InvoiceIssued invoice(String number, LocalDate issued) {
    return InvoiceIssued.newBuilder()
        .setInvoiceNumber(number)
        .setIssueDate(issued)
        .setSupplier(Supplier.newBuilder()
            .setTaxNumber("12345676-2-42")
            .setName("Minta Áruház Kft.")
            .setAddress(address("1011", "Budapest", "Fő utca 1."))
            .build())
        .setCustomer(Customer.newBuilder()
            .setVatStatus(VatStatus.DOMESTIC)
            .setTaxNumber("87654323-2-02")
            .setName("Példa Vevő Zrt.")
            .setAddress(address("7621", "Pécs", "Király utca 7."))
            .build())
        .setLines(List.of(line("Polcrendszer", "3", "12990.5"), line("Visszavett polc", "-1", "4000")))
        .build();
  }

  private static Address address(String postalCode, String city, String detail) {
    return Address.newBuilder().setCountryCode("HU").setPostalCode(postalCode).setCity(city).setDetail(detail).build();
  }

  private static Line line(String description, String quantity, String unitPrice) {
    return Line.newBuilder()
        .setDescription(description)
        .setQuantity(new BigDecimal(quantity))
        .setUnit("PIECE")
        .setUnitPrice(new BigDecimal(unitPrice))
        .setVat(Vat.newBuilder().setRate(new BigDecimal("0.27")).build())
        .build();
  }
}
