<!-- Only an outline: the schema asks for more. -->
<fe:Facturae xmlns:fe="http://www.facturae.gob.es/formato/Versiones/Facturaev3_2_2.xml">
  <FileHeader><SchemaVersion>3.2.2</SchemaVersion></FileHeader>
  <Invoices><Invoice><InvoiceTotals><InvoiceTotal>150.00</InvoiceTotal></InvoiceTotals></Invoice></Invoices>
</fe:Facturae>
