import com.nimbusds.jose.jwk.Curve;
import com.nimbusds.jose.jwk.JWKSet;
import com.nimbusds.jose.jwk.gen.ECKeyGenerator;
import com.nimbusds.oauth2.sdk.GeneralException;
import com.nimbusds.oauth2.sdk.RefreshTokenGrant;
import com.nimbusds.oauth2.sdk.Scope;
import com.nimbusds.oauth2.sdk.ciba.CIBAGrant;
import com.nimbusds.oauth2.sdk.ciba.CIBARequest;
import com.nimbusds.oauth2.sdk.id.ClientID;
import com.nimbusds.oauth2.sdk.id.Issuer;
import com.nimbusds.oauth2.sdk.rar.AuthorizationDetail;
import com.nimbusds.oauth2.sdk.token.BearerAccessToken;
import com.nimbusds.oauth2.sdk.util.JSONObjectUtils;
import com.nimbusds.openid.connect.sdk.OIDCTokenResponse;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Map;
import java.util.Scanner;
import java.util.Set;
import net.minidev.json.JSONObject;

/** Asks for one approval with Nimbus's SDK, and uses the tokens. ../program.js says how the test talks to it. */
public final class Main {
  private static final Scanner INPUT = new Scanner(System.in, StandardCharsets.UTF_8);
  private static final Set<String> WAITS = Set.of("authorization_pending", "slow_down");

  private static JSONObject hear() throws Exception {
    return JSONObjectUtils.parse(INPUT.nextLine());
  }

  private static void say(Map<String, ?> fields) {
    System.out.println(JSONObject.toJSONString(fields));
  }

  private static CIBARequest.Builder requestFor(NimbusClient client, JSONObject job) throws Exception {
    var request = client.newRequest(Scope.parse(job.getAsString("scope")))
        .loginHint(job.getAsString("user"))
        .bindingMessage(job.getAsString("message"));
    if (job.containsKey("expiry")) request.requestedExpiry(JSONObjectUtils.getInt(job, "expiry"));
    if (job.containsKey("audience")) request.resource(URI.create(job.getAsString("audience")));
    if (job.containsKey("details"))
      request.authorizationDetails(AuthorizationDetail.parseList(JSONObjectUtils.getJSONArray(job, "details").toJSONString()));
    return request;
  }

  /** It makes no poll, so it ends only if the ping comes. */
  private static OIDCTokenResponse byPing(NimbusClient client, JSONObject job, Loopback loopback) throws Exception {
    var token = new BearerAccessToken();
    var asked = client.signAndSend(requestFor(client, job).clientNotificationToken(token).build());
    say(Map.of("waiting", "ping"));
    var ping = loopback.ping.get();
    if (!token.equals(ping.getAccessToken()) || !asked.getAuthRequestID().equals(ping.getAuthRequestID()))
      throw new IllegalStateException("The ping is not for this request.");
    return client.redeem(new CIBAGrant(ping.getAuthRequestID()));
  }

  private static OIDCTokenResponse byPolling(NimbusClient client, JSONObject job) throws Exception {
    var asked = client.signAndSend(requestFor(client, job).build());
    while (true) {
      try {
        return client.redeem(new CIBAGrant(asked.getAuthRequestID()));
      } catch (GeneralException refusal) {
        if (refusal.getErrorObject() == null || !WAITS.contains(refusal.getErrorObject().getCode())) throw refusal;
        say(Map.of("waiting", refusal.getErrorObject().getCode()));
        Thread.sleep(asked.getMinWaitInterval() * 1000L);
      }
    }
  }

  private static Map<String, ?> run() throws Exception {
    var tls = hear();
    var loopback = new Loopback(tls.getAsString("cert"), tls.getAsString("key"));
    var key = new ECKeyGenerator(Curve.P_256).keyIDFromThumbprint(true).generate();
    // The test registers the client with these.
    say(Map.of("endpoint", loopback.endpoint.toString(), "jwks", new JWKSet(key).toJSONObject(true)));

    var job = hear();
    var client = new NimbusClient(new Issuer(job.getAsString("issuer")), new ClientID(job.getAsString("client_id")), key);
    var response = job.containsKey("polling") ? byPolling(client, job) : byPing(client, job, loopback);
    var tokens = response.getTokens();

    var result = new HashMap<String, Object>(Map.of("tokens", response.toJSONObject()));
    if (job.containsKey("userinfo")) result.put("userinfo", client.userinfo(tokens.getAccessToken()).toJSONObject());
    if (tokens.getRefreshToken() != null)
      result.put("refreshed", client.redeem(new RefreshTokenGrant(tokens.getRefreshToken())).toJSONObject());
    return result;
  }

  // It exits outright, since the ping endpoint's thread would keep the process alive.
  public static void main(String[] arguments) {
    try {
      say(run());
    } catch (Exception fault) {
      var refusal = fault instanceof GeneralException ? ((GeneralException) fault).getErrorObject() : null;
      if (refusal == null) {
        fault.printStackTrace();
        System.exit(1);
      }
      say(Map.of("error", refusal.getCode(), "description", String.valueOf(refusal.getDescription())));
    }
    System.exit(0);
  }
}
