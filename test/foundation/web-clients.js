import { CLIENT_PRESETS } from '../../provider/protocols/dialects/presets.ts';

/** The clients of one module of the Basic plan, as an admin would register a web application. */
export async function webClients({ server, baseUrl }) {
  async function register(fields) {
    const { client_id, client_secret } = await server.newClient({
      ...CLIENT_PRESETS.web,
      // The suite warns of `email` in an ID token that was asked for by scope alone (Core 5.4).
      claims_in_id_token: false,
      client_name: 'Conformance suite',
      redirect_uris: [`${baseUrl}/callback`],
      ...fields,
    });
    return { client_id, client_secret };
  }

  return {
    client: await register(),
    client2: await register(),
    client_secret_post: await register({ token_endpoint_auth_method: 'client_secret_post' }),
  };
}
