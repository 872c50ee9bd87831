import { z } from 'zod';

export const RECEIPT_TYPE = 'countersign-receipt+jwt';

const text = z.string().min(1);

const vote = {
  approver: text.nullable(),
  decided_at: z.iso.datetime(),
  acr: text.nullable(),
  amr: z.array(text).nullable(),
};

const signature = z.object({
  credential_id: text,
  public_key: text,
  nonce: text,
  authenticator_data: text,
  client_data_json: text,
  signature: text,
});

const approvalSchema = z.discriminatedUnion('method', [
  z.object({ ...vote, method: z.literal('passkey'), passkey: z.union([signature, z.literal('withheld')]) }),
  z.object({
    ...vote,
    method: z.literal('external_authenticator'),
    authenticator: z.object({ id: text, name: text.nullable() }),
  }),
  z.object({ ...vote, method: z.literal('policy') }),
]);

/** One approval stands at the top: that of the request's own user, or else the first. Any others follow it. */
export const receiptSchema = z
  .object({
    iss: text,
    jti: text,
    decision: z.literal('approve'),
    transaction: z.looseObject({ issuer: text, id: text }),
    transaction_hash: text,
    co_approvals: z.array(approvalSchema).optional(),
  })
  .and(approvalSchema);

export type Approval = z.output<typeof approvalSchema>;

/** The payload of a receipt. */
export type Receipt = z.output<typeof receiptSchema>;
