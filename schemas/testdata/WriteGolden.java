import example.InvoiceProducer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.LocalDate;

/** Writes the Java example's invoice, as Apache Avro encodes it, to the file given. */
class WriteGolden {
  public static void main(String[] args) throws IOException {
    Files.write(Path.of(args[0]), InvoiceProducer.invoice("JAVA-1", LocalDate.of(2026, 12, 14)).toByteBuffer().array());
  }
}
