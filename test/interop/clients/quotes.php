<?php
foreach ([SOAP_1_1, SOAP_1_2] as $version) {
    $client = new SoapClient($argv[1], ['soap_version' => $version, 'cache_wsdl' => WSDL_CACHE_NONE]);
    echo $client->GetQuote(['symbol' => 'ACME'])->price, "\n";
    try {
        $client->GetQuote(['symbol' => 'GONE']);
    } catch (SoapFault $fault) {
        echo $fault->getMessage(), ' ', $fault->detail->UnknownSymbol->symbol, "\n";
    }
}
echo $client->PlaceOrder(['orderRef' => 'A-1', 'symbol' => 'ACME', 'side' => 'BUY', 'quantity' => 5])->contractNote, "\n";
$client->WatchPrice(['symbol' => 'ACME', 'above' => 1]);
