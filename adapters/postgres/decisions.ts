import { query, type Transaction } from './database.ts';

export interface DecisionRow {
  request_id: string;
  user_id: string;
  decision: 'approve' | 'deny';
  actor: string;
  acr: string | null;
  amr: string[] | null;
}

export async function insertDecision(tx: Transaction, decision: DecisionRow): Promise<void> {
  await query(
    tx,
    `insert into decisions (request_id, user_id, decision, actor, acr, amr)
     values (:request_id, :user_id, :decision, :actor, :acr, :amr)`,
    { ...decision },
  );
}
