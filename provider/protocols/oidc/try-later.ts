import { errors } from 'oidc-provider';

/** An OAuth error that tells the client how long to wait. */
export class TryLater extends errors.CustomOIDCProviderError {
  readonly retryAfter: number;

  constructor(status: 400 | 429, code: string, description: string, retryAfter: number) {
    super(code, description);
    this.status = this.statusCode = status;
    this.retryAfter = retryAfter;
  }
}
