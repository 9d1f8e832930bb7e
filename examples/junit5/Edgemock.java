import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigDecimal;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.ParameterContext;
import org.junit.jupiter.api.extension.ParameterResolver;

/**
 * A JUnit 5 extension for edgemock. Copy this file beside your tests. It needs Java 11 and nothing but JUnit.
 *
 * <p>With {@code @ExtendWith(Edgemock.class)}, a test that takes a {@link Run} gets a run of its own on the mock at
 * EDGEMOCK_URL, which is deleted afterwards. Replies and patterns are JSON text.
 */
public final class Edgemock implements ParameterResolver {
  private static final HttpClient HTTP = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

  @Override
  public boolean supportsParameter(ParameterContext parameter, ExtensionContext context) {
    return parameter.getParameter().getType() == Run.class;
  }

  @Override
  public Object resolveParameter(ParameterContext parameter, ExtensionContext context) {
    // A store also shows its class's values, so the key is the test's own id.
    var store = context.getStore(ExtensionContext.Namespace.create(Edgemock.class));
    return store.getOrComputeIfAbsent(context.getUniqueId(), id -> new Run());
  }

  /** One test's own rules, queued replies, claims and journal. */
  public static final class Run implements ExtensionContext.Store.CloseableResource, AutoCloseable {
    /** For a client whose URL cannot change, send this as the header X-Mock-Run. */
    public final String id;

    private final Map<?, ?> endpoints;

    private Run() {
      var opened = send("POST", "/api/runs", "{}");
      id = (String) opened.get("id");
      endpoints = (Map<?, ?>) opened.get("endpoints");
    }

    /** A service's URL in this run. */
    public String endpoint(String service) {
      if (endpoints.containsKey(service)) return (String) endpoints.get(service);
      throw new IllegalArgumentException("There is no service " + service + ". The mock has " + endpoints.keySet());
    }

    /** Any route below /api/runs/{run}. The answer's JSON comes as maps, lists and plain values. */
    public Map<?, ?> request(String method, String path, String json) {
      return send(method, "/api/runs/" + id + path, json);
    }

    /** Answers the calls whose data has the pattern's fields. The pattern "{}" is for any call. */
    public void rule(String service, String operation, String pattern, String reply) {
      request("POST", "/rules", about(service, operation, "\"when\":{\"pattern\":" + pattern + "},\"reply\":" + reply));
    }

    /** Answers the next calls with these replies, one each. */
    public void queue(String service, String operation, String... replies) {
      for (var reply : replies) request("POST", "/queue", about(service, operation, "\"reply\":" + reply));
    }

    /** Sends calls that name no run here, where their service's runFrom selects one of these keys. */
    public void claim(String... keys) {
      var list = Arrays.stream(keys).map(Edgemock::quote).collect(Collectors.joining(","));
      request("POST", "/claims", "{\"keys\":[" + list + "]}");
    }

    /** Waits up to 3 seconds for a call whose data has the pattern's fields. */
    public void assertReceived(String service, String operation, String pattern) {
      verify(service, operation, pattern, "\"waitMs\":3000");
    }

    /** The same for an exact count. With a count of 0 it does not wait. */
    public void assertReceived(String service, String operation, String pattern, int times) {
      verify(service, operation, pattern, "\"times\":" + times + ",\"waitMs\":" + (times == 0 ? 0 : 3000));
    }

    /** Fails for an unmatched or invalid call, an unused rule, or a reply that is still queued. */
    public void assertClean() {
      require(request("GET", "/clean", ""));
    }

    private void verify(String service, String operation, String pattern, String count) {
      require(request("POST", "/verify", about(service, operation, "\"when\":{\"pattern\":" + pattern + "}," + count)));
    }

    @Override
    public void close() {
      request("DELETE", "", "");
    }
  }

  private static String about(String service, String operation, String members) {
    return "{\"service\":" + quote(service) + ",\"operation\":" + quote(operation) + "," + members + "}";
  }

  private static List<?> listIn(Map<?, ?> holder, String key) {
    return holder.containsKey(key) ? (List<?>) holder.get(key) : List.of();
  }

  /** Fails with the check's message, and with expected against actual for the calls that came nearest. */
  private static void require(Map<?, ?> verdict) {
    if (Boolean.TRUE.equals(verdict.get("ok"))) return;
    var message = new StringBuilder((String) verdict.get("message"));
    for (var miss : listIn(verdict, "nearMisses")) {
      var call = (Map<?, ?>) ((Map<?, ?>) miss).get("call");
      message.append(String.format("%nNear miss: %s %s", call.get("method"), call.get("url")));
      for (var each : listIn((Map<?, ?>) miss, "mismatches")) {
        var mismatch = (Map<?, ?>) each;
        message.append(String.format("%n  %s: ", mismatch.get("condition")));
        message.append(String.format("expected %s, actual %s.", mismatch.get("expected"), mismatch.get("actual")));
        if (mismatch.containsKey("difference")) message.append(" ").append(mismatch.get("difference"));
      }
    }
    for (var warning : listIn(verdict, "warnings")) message.append(String.format("%nWarning: %s", warning));
    throw new AssertionError(message.toString());
  }

  private static Map<?, ?> send(String method, String path, String json) {
    var url = System.getenv().getOrDefault("EDGEMOCK_URL", "http://127.0.0.1:8787").replaceAll("/+$", "") + path;
    var request = HttpRequest.newBuilder(URI.create(url)).method(method, HttpRequest.BodyPublishers.ofString(json));
    // Cloudflare's Browser Integrity Check may refuse Java's own User-Agent.
    request.header("Content-Type", "application/json").header("User-Agent", "edgemock-junit");
    var token = System.getenv().getOrDefault("EDGEMOCK_TOKEN", "");
    if (!token.isEmpty()) request.header("Authorization", "Bearer " + token);
    try {
      var response = HTTP.send(request.build(), HttpResponse.BodyHandlers.ofString());
      var isJson = response.headers().firstValue("Content-Type").orElse("").contains("json");
      var answer = isJson ? (Map<?, ?>) new JsonReader(response.body()).value() : Map.of("detail", response.body());
      if (response.statusCode() < 300) return answer;
      var status = response.statusCode();
      throw new IllegalStateException(method + " " + path + " answered " + status + ": " + answer.get("detail"));
    } catch (IOException error) {
      throw new UncheckedIOException("Cannot reach edgemock at " + url, error);
    } catch (InterruptedException error) {
      Thread.currentThread().interrupt();
      throw new IllegalStateException(error);
    }
  }

  /** Text as a JSON string. Use it to put a value into a reply or a pattern. */
  public static String quote(String text) {
    var quoted = new StringBuilder("\"");
    for (char each : text.toCharArray())
      quoted.append(each < ' ' || each == '"' || each == '\\' ? String.format("\\u%04x", (int) each) : each);
    return quoted.append('"').toString();
  }

  /** Reads the mock's own answers, which are well-formed, so it skips commas and colons without checking them. */
  private static final class JsonReader {
    private static final Pattern TOKEN = Pattern.compile("\"(?:[^\"\\\\]++|\\\\.)*+\"|[\\[\\]{}]|[\\w.+-]+");
    private static final Pattern ESCAPE = Pattern.compile("\\\\(?:u(\\p{XDigit}{4})|(.))");
    private final Matcher tokens;

    JsonReader(String text) {
      tokens = TOKEN.matcher(text);
      next();
    }

    private String next() {
      tokens.find();
      return tokens.group();
    }

    /** The value that starts at the current token. */
    Object value() {
      var token = tokens.group();
      if (token.equals("{")) {
        var map = new LinkedHashMap<Object, Object>();
        while (!next().equals("}")) {
          var key = value();
          next();
          map.put(key, value());
        }
        return map;
      }
      if (token.equals("[")) {
        var list = new ArrayList<Object>();
        while (!next().equals("]")) list.add(value());
        return list;
      }
      if (token.startsWith("\"")) return unescape(token.substring(1, token.length() - 1));
      if (token.equals("true") || token.equals("false")) return Boolean.valueOf(token);
      return token.equals("null") ? null : new BigDecimal(token);
    }

    private static String unescape(String text) {
      return ESCAPE.matcher(text).replaceAll(found -> {
        var character = found.group(1) != null
            ? (char) Integer.parseInt(found.group(1), 16)
            : "\"\\/\b\f\n\r\t".charAt("\"\\/bfnrt".indexOf(found.group(2)));
        return Matcher.quoteReplacement(String.valueOf(character));
      });
    }
  }
}
