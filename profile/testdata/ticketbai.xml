<!-- Only an outline: the schema asks for more. -->
<T:TicketBai xmlns:T="urn:ticketbai:emision">
  <Cabecera><IDVersionTBAI>1.2</IDVersionTBAI></Cabecera>
  <Factura><DatosFactura><ImporteTotalFactura>150.00</ImporteTotalFactura></DatosFactura></Factura>
</T:TicketBai>
