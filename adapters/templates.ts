import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import ejs from 'ejs';

export const VIEWS_FOLDER = fileURLToPath(new URL('../views/', import.meta.url));

/** The EJS files under views/, compiled on first use. A template draws a partial with `part(name, data)`. */
export class Templates {
  readonly #compiled = new Map<string, ejs.TemplateFunction>();

  render(name: string, data: object): string {
    let template = this.#compiled.get(name);
    if (!template) {
      template = ejs.compile(readFileSync(`${VIEWS_FOLDER}${name}.ejs`, 'utf8'), { compileDebug: false });
      this.#compiled.set(name, template);
    }
    const part = (partial: string, extra: object = {}): string =>
      this.render(`partials/${partial}`, { ...data, it: extra });
    return template({ ...data, part });
  }
}
