import { PassThrough } from 'node:stream';
import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import type { PageRouter, RouteContext } from '../../src/http/context.ts';
import { describeError } from '../../src/http/errors.ts';
import { field, ticked } from '../../src/http/forms.ts';
import { HOUR } from '../../src/systems/clock.ts';
import type { Systems } from '../../src/systems/index.ts';
import { Refusal } from '../../src/systems/refusal.ts';
import { formatReference, parseReference } from '../../src/systems/secrets.ts';
import { DATE_ORDERS } from '../../src/systems/spreadsheet/dates.ts';
import { membersAsCsv } from '../../src/systems/spreadsheet/export.ts';
import type { ImportOptions } from '../../src/systems/spreadsheet/import.ts';
import { FOB_FORMATS } from '../../src/systems/spreadsheet/member-rows.ts';
import { describeChange } from '../../src/systems/spreadsheet/plan.ts';
import { formsOf, showAdmin } from './page.ts';

/** A file between its preview and its import. */
interface Upload {
  gzipped: string;
  options: ImportOptions;
  fingerprint: string;
}

const UPLOAD = 'member import file';
const PROGRESS_GOES_HERE = '<!-- progress -->';
const CHANGES_SHOWN = 200;

export function importRoutes(router: PageRouter, systems: Systems): void {
  const { memberImport, memberSearch, flows, audit, log } = systems;

  const show = (ctx: RouteContext, page = {}, status?: number): void =>
    showAdmin(ctx, 'import', { title: 'Import members', ...page }, status);
  const form = formsOf(router, show);
  router.get('/admin/import', (ctx) => show(ctx));

  form('/admin/import', async (ctx) => {
    const { file, session } = ctx.state;
    if (!file?.length) throw new Refusal('Choose a CSV file that is not empty.', { field: 'file' });
    const options = {
      dateOrder: DATE_ORDERS.find((order) => order === field(ctx, 'dateOrder')),
      fobFormat: FOB_FORMATS.find((format) => format === field(ctx, 'fobFormat')),
      replace: ticked(ctx, 'replace'),
    };
    const plan = await memberImport.plan(file, { ...options, shown: CHANGES_SHOWN });
    if (plan.problems.length) return show(ctx, { problems: plan.problems, options }, 400);

    const gzipped = (await promisify(gzip)(file)).toString('base64');
    const upload: Upload = { gzipped, options, fingerprint: plan.fingerprint };
    const reference = await flows.start(UPLOAD, upload, { memberId: session!.member.id, lifetime: HOUR });
    showAdmin(ctx, 'import-preview', {
      title: 'Check the import',
      plan,
      describeChange,
      upload: formatReference(reference),
    });
  });

  // The page is sent piece by piece, so progress shows without a script.
  form('/admin/import/apply', async (ctx) => {
    const flow = await flows.findWaiting<Upload>(
      UPLOAD,
      parseReference(field(ctx, 'upload')),
      ctx.state.session!.member.id,
    );
    if (!flow || !(await flows.advance<object>(flow, 'waiting', 'used', {}))) {
      throw new Refusal('That preview has been used or has expired. Upload the file again.');
    }
    showAdmin(ctx, 'import-progress', { title: 'Importing members' });
    const [head, tail] = (ctx.body as string).split(PROGRESS_GOES_HERE);
    const page = new PassThrough();
    const send = (state: object): void => void page.write(ctx.pages.part('import-state', state));
    ctx.remove('Content-Length');
    ctx.set('X-Accel-Buffering', 'no');
    ctx.body = page;
    page.write(head);

    const { gzipped, options, fingerprint } = flow.data;
    const progress = (done: number, total: number): void => send({ done, total });
    void promisify(gunzip)(Buffer.from(gzipped, 'base64'))
      .then((file) => memberImport.apply(file, { ...options, shown: 0 }, progress, fingerprint))
      .then(({ counts, problems }) =>
        send(problems.length ? { failure: 'Members have changed since the preview.' } : { counts }),
      )
      .catch((error: unknown) => {
        if (!(error instanceof Refusal)) log.error({ error: describeError(error) }, 'import failed');
        send({ failure: error instanceof Refusal ? error.message : 'The import failed. Try again.' });
      })
      .finally(() => page.end(tail));
  });

  router.post('/admin/export', async (ctx) => {
    await audit.record('members.exported');
    ctx.attachment('members.csv');
    ctx.body = membersAsCsv(await memberSearch.all());
  });
}
