import { hash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { extname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { VIEWS_FOLDER } from '../../adapters/templates.ts';
import type { Middleware } from './context.ts';

export const PASSKEY_SCRIPTS = ['webauthn.js', 'passkey.js'];

/** Each is joined from these files in views/styles, in this order, so that it costs one request. */
const STYLESHEETS = {
  'portal.css': ['base', 'forms', 'pieces', 'wide-pages'],
  'admin.css': ['admin', 'admin-apps', 'admin-setup'],
};

interface Asset {
  plain: Buffer;
  gzipped: Buffer;
  url: string;
}

/** Scripts and stylesheets, from memory. Their URLs change with their content, so browsers keep them. */
export class Assets {
  readonly #byPath = new Map<string, Asset>();

  constructor() {
    for (const name of readdirSync(`${VIEWS_FOLDER}static`)) this.#add(name, `${VIEWS_FOLDER}static/${name}`);
    for (const [name, parts] of Object.entries(STYLESHEETS))
      this.#add(name, ...parts.map((part) => `${VIEWS_FOLDER}styles/${part}.css`));
    const library = createRequire(import.meta.url).resolve('@simplewebauthn/browser');
    this.#add('webauthn.js', join(library, '../../dist/bundle/index.umd.min.js'));
  }

  url(name: string): string {
    return this.#byPath.get(`/static/${name}`)!.url;
  }

  serve(): Middleware {
    return async (ctx, next) => {
      const asset = this.#byPath.get(ctx.path);
      if (!asset || !['GET', 'HEAD'].includes(ctx.method)) return void (await next());
      const gzip = ctx.acceptsEncodings('gzip', 'identity') === 'gzip';
      ctx.state.route = '/static';
      ctx.type = extname(ctx.path);
      ctx.vary('Accept-Encoding');
      ctx.set('Cache-Control', ctx.url === asset.url ? 'public, max-age=31536000, immutable' : 'no-cache');
      if (gzip) ctx.set('Content-Encoding', 'gzip');
      ctx.body = gzip ? asset.gzipped : asset.plain;
    };
  }

  #add(name: string, ...files: string[]): void {
    const plain = Buffer.concat(files.map((file) => readFileSync(file)));
    const url = `/static/${name}?v=${hash('sha256', plain).slice(0, 10)}`;
    this.#byPath.set(`/static/${name}`, { plain, gzipped: gzipSync(plain), url });
  }
}
