import static org.junit.jupiter.api.Assertions.assertTrue;

import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

@ExtendWith(Edgemock.class)
class QuotesTest {
  /** Stands for your application, which calls the mock. */
  static String getQuote(String endpoint, String symbol) throws Exception {
    var envelope = """
        <Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body>
        <GetQuote xmlns="urn:example:quotes"><symbol>%s</symbol></GetQuote></Body></Envelope>""".formatted(symbol);
    var request = HttpRequest.newBuilder(URI.create(endpoint)).version(HttpClient.Version.HTTP_1_1);
    request.header("Content-Type", "text/xml").POST(HttpRequest.BodyPublishers.ofString(envelope));
    return HttpClient.newHttpClient().send(request.build(), HttpResponse.BodyHandlers.ofString()).body();
  }

  @Test
  void showsThePrice(Edgemock.Run run) throws Exception {
    run.rule("quotes", "GetQuote", "{\"symbol\": \"ACME\"}", "{\"data\": {\"price\": 12.5}}");
    run.queue("quotes", "GetQuote", "{\"data\": {\"price\": 11}}");

    assertTrue(getQuote(run.endpoint("quotes"), "ACME").contains(">11<"));
    assertTrue(getQuote(run.endpoint("quotes"), "ACME").contains(">12.5<"));

    run.assertReceived("quotes", "GetQuote", "{\"symbol\": \"ACME\"}", 2);
    run.assertClean();
  }
}
