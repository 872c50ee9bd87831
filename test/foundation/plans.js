import { fapiCibaClients } from './fapi-ciba-clients.js';
import { webClients } from './web-clients.js';

const fapiCiba = (client_auth_type, ciba_mode) => ({
  name: `fapi-ciba-${client_auth_type}-${ciba_mode}`,
  planName: 'fapi-ciba-id1-test-plan',
  variant: {
    fapi_ciba_profile: 'plain_fapi',
    client_registration: 'static_client',
    client_auth_type,
    ciba_mode,
  },
  register: fapiCibaClients,
});

/** `planName` and `variant` are the suite's. `register` makes one module's clients, and gives its configuration. */
export const PLANS = [
  fapiCiba('private_key_jwt', 'poll'),
  fapiCiba('private_key_jwt', 'ping'),
  fapiCiba('mtls', 'poll'),
  fapiCiba('mtls', 'ping'),
  {
    name: 'basic',
    planName: 'oidcc-basic-certification-test-plan',
    variant: { server_metadata: 'discovery', client_registration: 'static_client' },
    register: webClients,
  },
  { name: 'config', planName: 'oidcc-config-certification-test-plan', register: () => ({}) },
];
