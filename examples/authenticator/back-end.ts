import { Webhook } from 'standardwebhooks';

/** The fields that this example reads. Show the person all of the terms that your clients can ask for. */
export interface Prompt {
  id: string;
  user: string;
  client: { name: string; self_registered?: true };
  binding_message: string | null;
  scope: string;
  acr_values: string[];
  context: { tenant?: string; callInitiator?: 'user' | 'RP' };
  expires_at: string;
}

export interface BackEndOptions {
  /** Countersign's issuer, with a slash at the end. */
  issuer: string;
  /** An API key of scope `authenticator`. It can decide for any user, so it never leaves this server. */
  key: string;
  webhookSecret: string;
  /** What your check of the person amounts to. It goes into the ID token. */
  acr: string;
  /** Your part: reach the user's device, make sure that it is them, and give their answer. */
  askInApp: (prompt: Prompt) => Promise<boolean>;
}

/** Serve the result at the key's `webhook_url`. */
export function authenticatorBackEnd(options: BackEndOptions): (request: Request) => Promise<Response> {
  const { issuer, key, webhookSecret, acr, askInApp } = options;
  const webhook = new Webhook(webhookSecret);
  const seen = new Set<string>();

  async function relay(prompt: Prompt): Promise<void> {
    const decision = (await askInApp(prompt)) ? { decision: 'approve', acr } : { decision: 'deny' };
    const response = await fetch(new URL(`authenticator/requests/${prompt.id}/decision`, issuer), {
      method: 'POST',
      headers: { authorization: `Bearer ${key}`, 'content-type': 'application/json' },
      body: JSON.stringify({ user: prompt.user, ...decision }),
    });
    // 409: it expired meanwhile, or was decided elsewhere.
    if (!response.ok && response.status !== 409) throw new Error(await response.text());
  }

  return async (request) => {
    let event;
    try {
      const headers = Object.fromEntries(request.headers);
      event = webhook.verify(await request.text(), headers) as { type: string; data: Prompt };
    } catch {
      return new Response('The signature is wrong.', { status: 401 });
    }

    const { type, data: prompt } = event;
    // A request that names no authenticator goes to all. This one takes only those that ask for it.
    if (type === 'request.created' && prompt.acr_values.includes(acr) && !seen.has(prompt.id)) {
      // A webhook may come twice, and must be answered long before a person decides.
      seen.add(prompt.id);
      setTimeout(() => seen.delete(prompt.id), Date.parse(prompt.expires_at) - Date.now()).unref();
      relay(prompt).catch(console.error);
    }
    return new Response(null, { status: 204 });
  };
}
