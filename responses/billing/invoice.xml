<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <getInvoiceResponse xmlns="urn:example:billing">
      <number>2025-0042</number>
      <customer>Café Exemple</customer>
      <total currency="EUR">118.80</total>
    </getInvoiceResponse>
  </soap:Body>
</soap:Envelope>
