# The connector of docker-compose.yml.
kafka:
  brokers: [kafka:19092]
registry:
  url: http://schema-registry:8081
  register: true
nav:
  url: http://navsim:8080/invoiceService/v3
taxpayers:
  # A user that the simulator makes up. Change one of its files to see an alert fire.
  - tax_number: 12345676
    login: navsim12345676
    password: {file: simulator-user/password}
    signing_key: {file: simulator-user/signing-key}
    exchange_key: {file: simulator-user/exchange-key}
http:
  listen: ":9464"
