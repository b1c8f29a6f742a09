import { Busboy, type BusboyHeaders } from '@fastify/busboy';
import { Refusal } from '../base/refusal.ts';
import { readBody } from './body.ts';
import type { Context } from './context.ts';

// An import's preview has a field for each column.
const MAX_FIELDS = 1100;
// Room for those and the multipart framing.
const OVERHEAD = 160 * 1024;

// A lone chunk is a view of the body, and needs no copy.
const joined = (chunks: Buffer[]): Buffer => (chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks));

/** A multipart form with one file. */
export async function readUpload(
  ctx: Context,
  limit: number,
): Promise<{ form: URLSearchParams; file?: Buffer }> {
  const body = await readBody(ctx, limit + OVERHEAD);
  const form = new URLSearchParams();
  let file: Promise<Buffer | undefined> | undefined;
  try {
    const limits = { files: 1, fields: MAX_FIELDS, fieldSize: 1024, parts: MAX_FIELDS + 1 };
    const parser = new Busboy({ headers: ctx.req.headers as BusboyHeaders, limits });
    parser.on('field', (name, value) => form.append(name, value.replaceAll('\0', '')));
    parser.on('file', (_name, stream) => void (file = stream.toArray().then(joined, () => undefined)));
    await new Promise((resolve, reject) => parser.on('finish', resolve).on('error', reject).end(body));
  } catch {
    throw new Refusal('The upload arrived damaged. Send it again.');
  }
  return { form, file: await file };
}
