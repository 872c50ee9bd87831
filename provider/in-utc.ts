/** A time as mail and push write it, where no script can put it in the reader's own zone. */
export const inUtc = (date: Date): string => `${date.toISOString().slice(0, 16).replace('T', ' ')} UTC`;
