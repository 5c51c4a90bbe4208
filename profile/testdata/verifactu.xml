<!-- Only an outline: the schema asks for more. -->
<sf:RegistroAlta xmlns:sf="https://www2.agenciatributaria.gob.es/static_files/common/internet/dep/aplicaciones/es/aeat/tike/cont/ws/SuministroInformacion.xsd">
  <sf:Destinatarios><sf:IDDestinatario><sf:NIF>B00000000</sf:NIF></sf:IDDestinatario></sf:Destinatarios>
  <sf:ImporteTotal>150.00</sf:ImporteTotal>
</sf:RegistroAlta>
