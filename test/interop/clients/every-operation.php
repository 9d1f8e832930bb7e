<?php
// Calls each operation of a WSDL with null arguments, and prints its name or its fault.
$client = new SoapClient($argv[1], ['cache_wsdl' => WSDL_CACHE_NONE]);
foreach (array_unique($client->__getFunctions()) as $signature) {
    preg_match('/(\w+)\(([^(]*)\)$/', $signature, $match);
    try {
        $client->__soapCall($match[1], array_fill(0, substr_count($match[2], '$'), null));
        echo "ok $match[1]\n";
    } catch (SoapFault $fault) {
        echo "failed $match[1]: ", $fault->getMessage(), "\n";
    }
}
