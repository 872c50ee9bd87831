import com.nimbusds.jose.JWSAlgorithm;
import com.nimbusds.jose.JWSHeader;
import com.nimbusds.jose.crypto.ECDSASigner;
import com.nimbusds.jose.jwk.ECKey;
import com.nimbusds.jose.jwk.JWKSet;
import com.nimbusds.jose.jwk.source.ImmutableJWKSet;
import com.nimbusds.jose.proc.JWSVerificationKeySelector;
import com.nimbusds.jose.proc.SecurityContext;
import com.nimbusds.jwt.JWTClaimsSet;
import com.nimbusds.jwt.SignedJWT;
import com.nimbusds.jwt.proc.DefaultJWTClaimsVerifier;
import com.nimbusds.jwt.proc.DefaultJWTProcessor;
import com.nimbusds.oauth2.sdk.AuthorizationGrant;
import com.nimbusds.oauth2.sdk.GeneralException;
import com.nimbusds.oauth2.sdk.Scope;
import com.nimbusds.oauth2.sdk.TokenRequest;
import com.nimbusds.oauth2.sdk.auth.PrivateKeyJWT;
import com.nimbusds.oauth2.sdk.ciba.CIBARequest;
import com.nimbusds.oauth2.sdk.ciba.CIBARequestAcknowledgement;
import com.nimbusds.oauth2.sdk.ciba.CIBAResponse;
import com.nimbusds.oauth2.sdk.ciba.CIBASignedRequestClaimsSet;
import com.nimbusds.oauth2.sdk.id.Audience;
import com.nimbusds.oauth2.sdk.id.ClientID;
import com.nimbusds.oauth2.sdk.id.Issuer;
import com.nimbusds.oauth2.sdk.id.JWTID;
import com.nimbusds.oauth2.sdk.token.AccessToken;
import com.nimbusds.openid.connect.sdk.OIDCTokenResponse;
import com.nimbusds.openid.connect.sdk.OIDCTokenResponseParser;
import com.nimbusds.openid.connect.sdk.UserInfoRequest;
import com.nimbusds.openid.connect.sdk.UserInfoResponse;
import com.nimbusds.openid.connect.sdk.claims.UserInfo;
import com.nimbusds.openid.connect.sdk.op.OIDCProviderMetadata;
import com.nimbusds.openid.connect.sdk.validators.IDTokenValidator;
import java.net.URI;
import java.util.Date;
import java.util.Set;

/** A client that signs its requests and authenticates by private_key_jwt. A refusal is a GeneralException. */
final class NimbusClient {
  private final OIDCProviderMetadata provider;
  private final JWKSet providerKeys;
  private final ClientID id;
  private final ECKey key;

  NimbusClient(Issuer issuer, ClientID id, ECKey key) throws Exception {
    this.provider = OIDCProviderMetadata.resolve(issuer);
    this.providerKeys = JWKSet.load(provider.getJWKSetURI().toURL());
    this.id = id;
    this.key = key;
  }

  private PrivateKeyJWT assertionFor(URI endpoint) throws Exception {
    return new PrivateKeyJWT(id, endpoint, JWSAlgorithm.ES256, key.toPrivateKey(), key.getKeyID(), null);
  }

  CIBARequest.Builder newRequest(Scope scope) throws Exception {
    return new CIBARequest.Builder(assertionFor(provider.getBackChannelAuthenticationEndpointURI()), scope);
  }

  CIBARequestAcknowledgement signAndSend(CIBARequest plain) throws Exception {
    var now = new Date();
    var audience = new Audience(provider.getIssuer());
    var expiry = new Date(now.getTime() + 300_000);
    var claims = new CIBASignedRequestClaimsSet(plain, new Issuer(id), audience, now, now, expiry, new JWTID());
    var header = new JWSHeader.Builder(JWSAlgorithm.ES256).keyID(key.getKeyID()).build();
    var jwt = new SignedJWT(header, claims.toJWTClaimsSet());
    jwt.sign(new ECDSASigner(key));

    var signed = new CIBARequest.Builder(plain.getClientAuthentication(), jwt)
        .endpointURI(provider.getBackChannelAuthenticationEndpointURI())
        .build();
    var response = CIBAResponse.parse(signed.toHTTPRequest().send());
    if (!response.indicatesSuccess()) throw new GeneralException(response.toErrorResponse().getErrorObject());
    return response.toRequestAcknowledgement();
  }

  OIDCTokenResponse redeem(AuthorizationGrant grant) throws Exception {
    var endpoint = provider.getTokenEndpointURI();
    var request = new TokenRequest.Builder(endpoint, assertionFor(endpoint), grant).build();
    var response = OIDCTokenResponseParser.parse(request.toHTTPRequest().send());
    if (!response.indicatesSuccess()) throw new GeneralException(response.toErrorResponse().getErrorObject());
    var success = (OIDCTokenResponse) response.toSuccessResponse();
    new IDTokenValidator(provider.getIssuer(), id, JWSAlgorithm.RS256, providerKeys)
        .validate(success.getOIDCTokens().getIDToken(), null);
    return success;
  }

  /** Takes only a JWT that the provider signed for this client. */
  UserInfo userinfo(AccessToken token) throws Exception {
    var request = new UserInfoRequest(provider.getUserInfoEndpointURI(), token);
    var jwt = UserInfoResponse.parse(request.toHTTPRequest().send()).toSuccessResponse().getUserInfoJWT();
    var processor = new DefaultJWTProcessor<SecurityContext>();
    processor.setJWSKeySelector(new JWSVerificationKeySelector<>(JWSAlgorithm.RS256, new ImmutableJWKSet<>(providerKeys)));
    var issued = new JWTClaimsSet.Builder().issuer(provider.getIssuer().getValue()).build();
    processor.setJWTClaimsSetVerifier(new DefaultJWTClaimsVerifier<>(id.getValue(), issued, Set.of("sub")));
    return new UserInfo(processor.process(jwt, null));
  }
}
