import com.nimbusds.jose.util.X509CertUtils;
import com.nimbusds.oauth2.sdk.ParseException;
import com.nimbusds.oauth2.sdk.ciba.CIBAPingCallback;
import com.nimbusds.oauth2.sdk.http.HTTPRequest;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpsConfigurator;
import com.sun.net.httpserver.HttpsServer;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.security.KeyFactory;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.Base64;
import java.util.concurrent.CompletableFuture;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;

/** TLS with the test's certificate, and the endpoint that takes a ping. */
final class Loopback {
  final CompletableFuture<CIBAPingCallback> ping = new CompletableFuture<>();
  final URI endpoint;

  /** From here on, the process trusts this certificate and no other. */
  Loopback(String certificatePem, String keyPem) throws Exception {
    var certificate = X509CertUtils.parseWithException(certificatePem);
    var der = Base64.getMimeDecoder().decode(keyPem.replaceAll("-----[A-Z ]+-----", ""));
    var key = KeyFactory.getInstance("EC").generatePrivate(new PKCS8EncodedKeySpec(der));
    var store = KeyStore.getInstance("JKS");
    store.load(null, null);
    store.setKeyEntry("own", key, new char[0], new Certificate[] {certificate});

    var keys = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
    keys.init(store, new char[0]);
    var trust = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
    trust.init(store);
    var tls = SSLContext.getInstance("TLS");
    tls.init(keys.getKeyManagers(), trust.getTrustManagers(), null);
    SSLContext.setDefault(tls);

    var server = HttpsServer.create(new InetSocketAddress("127.0.0.1", 0), 0);
    server.setHttpsConfigurator(new HttpsConfigurator(tls));
    endpoint = URI.create("https://127.0.0.1:" + server.getAddress().getPort() + "/ping");
    server.createContext("/ping", this::receive);
    server.start();
  }

  private void receive(HttpExchange exchange) throws IOException {
    var request = new HTTPRequest(HTTPRequest.Method.valueOf(exchange.getRequestMethod()), endpoint);
    exchange.getRequestHeaders().forEach((name, values) -> request.setHeader(name, values.toArray(String[]::new)));
    request.setBody(new String(exchange.getRequestBody().readAllBytes(), StandardCharsets.UTF_8));
    exchange.sendResponseHeaders(204, -1);
    exchange.close();
    try {
      ping.complete(CIBAPingCallback.parse(request));
    } catch (ParseException fault) {
      ping.completeExceptionally(fault);
    }
  }
}
