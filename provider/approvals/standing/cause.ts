/** Why an approval or a vote no longer stands. The asker may be told the reason; the ids are for the event alone. */
export interface Cause {
  reason: string;
  policy_id?: string;
  approver?: string;
  passkey_id?: string;
  api_key_id?: string;
}
