import static com.github.tomakehurst.wiremock.client.WireMock.*;

import com.github.tomakehurst.wiremock.client.WireMock;
import java.net.URI;
import java.net.http.*;
import java.util.Map;

/** Drives two runs with WireMock's own client, and prints what it sees. The arguments are their base URLs. */
public class AdminClient {
  static final HttpClient HTTP = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

  static WireMock client(String base) {
    URI uri = URI.create(base);
    return WireMock.create().host(uri.getHost()).port(uri.getPort()).urlPathPrefix(uri.getPath()).build();
  }

  static String call(String url) throws Exception {
    var response = HTTP.send(HttpRequest.newBuilder(URI.create(url)).build(), HttpResponse.BodyHandlers.ofString());
    return response.statusCode() == 200 ? response.body() : "" + response.statusCode();
  }

  static void say(String name, Object value) {
    System.out.println(name + ": " + value);
  }

  public static void main(String[] bases) throws Exception {
    WireMock one = client(bases[0]), two = client(bases[1]);
    var stub = one.register(get("/who").withMetadata(Map.of("team", "a")).willReturn(ok("one")));
    two.register(get("/who").inScenario("visit").whenScenarioStateIs("Started").willSetStateTo("done").willReturn(ok("two")));
    say("answers", call(bases[0] + "/who") + " " + call(bases[1] + "/who") + " " + call(bases[1] + "/who"));
    one.verifyThat(1, getRequestedFor(urlEqualTo("/who")));
    two.verifyThat(2, getRequestedFor(urlEqualTo("/who")));
    try {
      one.verifyThat(getRequestedFor(urlEqualTo("/whom")));
    } catch (AssertionError error) {
      say("failure", error.getMessage().replaceAll("\\s+", " "));
    }
    say("event", one.getServeEvents().get(0).getStubMapping().getId().equals(stub.getId()));
    say("matched", two.getServeEvents().stream().map(event -> event.getWasMatched()).toList());
    say("near", two.findNearMissesForAllUnmatchedRequests().size());
    say("metadata", one.findAllStubsByMetadata(matchingJsonPath("$.team", equalTo("a"))).size());
    say("state", two.getScenarios().get(0).getState());
    two.resetScenarioState("visit");
    one.setGlobalFixedDelayVariable(1);
    one.editStubMapping(get("/who").withId(stub.getId()).willReturn(ok("edited")));
    say("edited", call(bases[0] + "/who"));
    try {
      one.register(get("/x").willReturn(ok().withBodyFile("none.txt")));
    } catch (RuntimeException error) {
      say("refused", error.getMessage().replaceAll("\\s+", " "));
    }
    one.resetMappings();
    one.verifyThat(0, anyRequestedFor(anyUrl()));
    say("reset", call(bases[0] + "/who") + " " + call(bases[1] + "/who"));
    two.verifyThat(3, getRequestedFor(urlEqualTo("/who")));
  }
}
