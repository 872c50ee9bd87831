/** The clients of one module of the Basic plan, as an admin would register a web application. */
export async function webClients({ server, baseUrl }) {
  async function register(fields) {
    const { client_id, client_secret } = await server.newClient({
      client_name: 'Conformance suite',
      require_pkce: false,
      userinfo_signed_response_alg: null,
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
