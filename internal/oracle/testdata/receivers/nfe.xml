<NFe xmlns="http://www.portalfiscal.inf.br/nfe" sign=""><infNFe Id="NFe42" required=""><ide><nNF>42</nNF></ide><total><vNF>142.00</vNF></total></infNFe></NFe>
