import { Refusal } from '../base/refusal.ts';
import { msg } from '../base/wording.ts';
import type { Context } from './context.ts';

const BODY_LIMIT = 56 * 1024;

export async function readBody(ctx: Context, limit = BODY_LIMIT): Promise<Buffer> {
  const tooLarge = (): Refusal => {
    const size = limit < 2 ** 20 ? `${limit / 1024} kB` : `${Math.floor(limit / 2 ** 20)} MB`;
    ctx.set('Connection', 'close');
    return new Refusal(msg('The request is larger than {size}. Send less.', { size }), { status: 413 });
  };
  if (ctx.request.length > limit) throw tooLarge();

  const { req } = ctx;
  const cutOff = (): Refusal => new Refusal(msg('The request was cut off. Send it again.'));
  if (req.destroyed) throw cutOff();
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    req.on('data', function collect(chunk: Buffer) {
      size += chunk.length;
      if (size <= limit) return void chunks.push(chunk);
      req.off('data', collect);
      reject(tooLarge());
    });
    req.once('end', () => resolve(Buffer.concat(chunks)));
    req.once('error', () => reject(cutOff()));
  });
}

export async function readForm(ctx: Context): Promise<URLSearchParams> {
  const text = (await readBody(ctx)).toString();
  if (text.includes('\0') || text.includes('%00'))
    throw new Refusal(msg('The request contains a NUL character. Remove it.'));
  return new URLSearchParams(text);
}
