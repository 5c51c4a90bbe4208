<DTE xmlns="http://www.sii.cl/SiiDte" version="1.0" sign=""><Documento ID="F42" required=""><Folio>42</Folio><MntTotal>14200</MntTotal></Documento></DTE>
