<T:TicketBai xmlns:T="urn:ticketbai:emision" sign="" required=""><Factura><NumFactura>42</NumFactura><ImporteTotalFactura>150.00</ImporteTotalFactura></Factura></T:TicketBai>
