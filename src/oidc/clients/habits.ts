// What real client libraries send, put the way that the provider insists on. None of it skips a check.
import type { Context } from '../../http/context.ts';

/** The id and secret of a Basic header, each form-encoded as RFC 6749 has it. */
export function basicCredentials(ctx: Context): { id: string; secret: string } | undefined {
  const [, encoded = ''] = /^basic +(\S+)$/i.exec(ctx.get('authorization')) ?? [];
  const [, id, secret] = /^([^:&]+):([^&]*)$/.exec(Buffer.from(encoded, 'base64').toString()) ?? [];
  const decoded = new URLSearchParams(`id=${id}&secret=${secret}`);
  return id ? { id: decoded.get('id')!, secret: decoded.get('secret')! } : undefined;
}

/** Some libraries send Basic with no secret for a public client, some say everything twice, and some pad scopes. */
export function tidyCredentials(ctx: Context, form: URLSearchParams): void {
  for (const name of ['client_id', 'client_secret']) {
    const values = new Set(form.getAll(name));
    if (values.size === 1) form.set(name, [...values][0]!);
  }
  if (form.getAll('scope').length === 1) form.set('scope', form.get('scope')!.trim().replace(/ +/g, ' '));
  const basic = basicCredentials(ctx);
  if (!basic || form.getAll('client_id').some((id) => id && id !== basic.id)) return;
  if (basic.secret && basic.secret !== form.get('client_secret')) return;
  delete ctx.req.headers.authorization;
  form.set('client_id', basic.id);
}
