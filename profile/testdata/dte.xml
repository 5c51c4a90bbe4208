<?xml version="1.0" encoding="ISO-8859-1"?>
<DTE xmlns="http://www.sii.cl/SiiDte" version="1.0">
<Documento ID="F42T33">
<Encabezado><IdDoc><TipoDTE>33</TipoDTE><Folio>42</Folio><FchEmis>2026-03-04</FchEmis></IdDoc>
<Emisor><RUTEmisor>11111111-1</RUTEmisor><RznSoc>Ejemplo</RznSoc><GiroEmis>Ferretería</GiroEmis><Acteco>475201</Acteco></Emisor>
<Receptor><RUTRecep>22222222-2</RUTRecep><RznSocRecep>Cliente</RznSocRecep></Receptor><Totales><MntTotal>15000</MntTotal></Totales></Encabezado>
<Detalle><NroLinDet>1</NroLinDet><NmbItem>Perno M8</NmbItem><MontoItem>15000</MontoItem></Detalle>
<TED version="1.0"><DD><RE>11111111-1</RE><TD>33</TD><F>42</F><FE>2026-03-04</FE><RR>22222222-2</RR><RSR>Cliente</RSR><MNT>15000</MNT><IT1>Perno M8</IT1>
<CAF version="1.0"><DA><RE>11111111-1</RE><RS>Ejemplo</RS><TD>33</TD><RNG><D>1</D><H>100</H></RNG><FA>2026-01-05</FA><RSAPK><M>AAAA</M><E>Aw==</E></RSAPK><IDK>100</IDK></DA>
<FRMA algoritmo="SHA1withRSA">AAAA</FRMA></CAF><TSTED>2026-03-04T09:00:00</TSTED></DD><FRMT algoritmo="SHA1withRSA">AAAA</FRMT></TED>
<TmstFirma>2026-03-04T09:00:00</TmstFirma>
</Documento>
</DTE>
