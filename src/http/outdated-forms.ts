// A form posts every field. Left open, it would undo what others have changed since, such as a leave date.
import { Refusal } from '../base/refusal.ts';
import { sha256 } from '../base/secrets.ts';
import { msg } from '../base/wording.ts';
import type { Context } from './context.ts';
import { field } from './forms.ts';

const fingerprint = (value: unknown): string => sha256(JSON.stringify(value)).toString('hex', 0, 6);

/** For the form's hidden `seen` field: what was stored when it was drawn. */
export const fingerprintsOf = (stored: object): string =>
  new URLSearchParams(
    Object.entries(stored).map(([name, value]): [string, string] => [name, fingerprint(value)]),
  ).toString();

export function changedSinceSeen(ctx: Context, stored: object): string[] {
  const seen = new URLSearchParams(field(ctx, 'seen'));
  return Object.entries(stored)
    .filter(([name, value]) => seen.has(name) && seen.get(name) !== fingerprint(value))
    .map(([name]) => name);
}

/** The form comes back with the stored values in the fields that changed, and what was typed in the rest. */
export function refuseIfOutdated(ctx: Context, stored: object, labelOf: (name: string) => string): void {
  const outdated = changedSinceSeen(ctx, stored);
  if (!outdated.length) return;
  ctx.state.outdated = outdated;
  throw new Refusal(
    msg(
      'Nothing is saved yet. While this page was open, someone else changed: {list}. The form now shows that. Check it, and save again.',
      { list: outdated.map(labelOf).join(', ') },
    ),
    { status: 409 },
  );
}
