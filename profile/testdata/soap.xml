<soap:Envelope xmlns:soap="http://www.w3.org/2003/05/soap-envelope"
    xmlns:wsse="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd"
    xmlns:wsu="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd">
  <soap:Header>
    <wsse:Security soap:mustUnderstand="true">
      <wsu:Timestamp><wsu:Created>2026-03-04T09:00:00Z</wsu:Created><wsu:Expires>2026-03-04T09:05:00Z</wsu:Expires></wsu:Timestamp>
    </wsse:Security>
  </soap:Header>
  <soap:Body><Reserve xmlns="urn:example:stock"><Part>bolt-m8</Part><Count>250</Count></Reserve></soap:Body>
</soap:Envelope>
