import { PassThrough } from 'node:stream';
import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import { HOUR } from '../../src/base/clock.ts';
import { Refusal } from '../../src/base/refusal.ts';
import { formatReference, parseReference } from '../../src/base/secrets.ts';
import type { PageRouter, RouteContext } from '../../src/http/context.ts';
import { describeError } from '../../src/http/errors.ts';
import { field } from '../../src/http/forms.ts';
import type { Systems } from '../../src/systems/index.ts';
import type { ImportPlan } from '../../src/systems/membership/spreadsheet/draft.ts';
import { membersAsCsv } from '../../src/systems/membership/spreadsheet/export.ts';
import { targetOfField } from '../../src/systems/membership/spreadsheet/field-columns.ts';
import type { ImportOptions } from '../../src/systems/membership/spreadsheet/import.ts';
import { describeChange } from '../../src/systems/membership/spreadsheet/plan.ts';
import { IGNORE, TARGETS } from '../../src/systems/membership/spreadsheet/targets.ts';
import type { Flow } from '../../src/systems/records/flows.ts';
import { choicesIn, choicesShown, digestOf, spellingIn } from './import-choices.ts';
import { formsOf, showAdmin } from './page.ts';

/** A file between its preview and its import, with its first reading. Later choices travel in the form. */
interface Upload {
  gzipped: string;
  options: ImportOptions;
  fingerprint: string;
}

const UPLOAD = 'member import file';
const PROGRESS_GOES_HERE = '<!-- progress -->';
const CHANGES_SHOWN = 200;

const usedOrExpired = (): Refusal =>
  new Refusal('That preview has been used or has expired. Upload the file again.');

const fileOf = ({ data }: Flow<Upload>): Promise<Buffer> =>
  promisify(gunzip)(Buffer.from(data.gzipped, 'base64'));

export function importRoutes(router: PageRouter, systems: Systems): void {
  const { memberImport, memberSearch, profileFields, flows, audit, log } = systems;

  const show = (ctx: RouteContext, page = {}, status?: number): void =>
    showAdmin(ctx, 'import', { title: 'Import members', ...page }, status);
  const form = formsOf(router, show);
  router.get('/admin/import', (ctx) => show(ctx));

  async function waitingUpload(ctx: RouteContext): Promise<Flow<Upload>> {
    const reference = parseReference(field(ctx, 'upload'));
    const flow = await flows.findWaiting<Upload>(UPLOAD, reference, ctx.state.session!.member.id);
    if (!flow) throw usedOrExpired();
    return flow;
  }

  const planFor = (file: Buffer, options: ImportOptions): Promise<ImportPlan> =>
    memberImport.plan(file, { ...options, shown: CHANGES_SHOWN, asking: true });

  async function showPreview(
    ctx: RouteContext,
    plan: ImportPlan,
    options: ImportOptions,
    upload: string,
    notice?: string,
  ): Promise<void> {
    const blocked = plan.problems.length + plan.questions.length > 0;
    const targets = [
      [IGNORE, 'Ignored'],
      ...TARGETS.map(({ key, label }) => [key, label]),
      ...(await profileFields.all()).map((one) => [targetOfField(one), `${one.label} (profile field)`]),
    ];
    const shown = digestOf(choicesShown(plan, options));
    const page = { plan, options, upload, blocked, targets, shown, describeChange, changedChoices: notice };
    showAdmin(ctx, 'import-preview', { title: 'Check the import', ...page }, blocked ? 400 : undefined);
  }

  async function previewAgain(ctx: RouteContext, notice?: string): Promise<void> {
    const options = choicesIn(ctx);
    const plan = await planFor(await fileOf(await waitingUpload(ctx)), options);
    await showPreview(ctx, plan, options, field(ctx, 'upload'), notice);
  }

  form('/admin/import', async (ctx) => {
    const { file, session } = ctx.state;
    if (!file?.length && field(ctx, 'upload')) return previewAgain(ctx);
    if (!file?.length) throw new Refusal('Choose a CSV or .xlsx file that is not empty.', { field: 'file' });
    const options = spellingIn(ctx);
    const plan = await planFor(file, options);
    const gzipped = (await promisify(gzip)(file)).toString('base64');
    const upload: Upload = { gzipped, options, fingerprint: plan.fingerprint };
    const reference = await flows.start(UPLOAD, upload, { memberId: session!.member.id, lifetime: HOUR });
    await showPreview(ctx, plan, options, formatReference(reference));
  });

  // The page is sent piece by piece, so progress shows without a script.
  form('/admin/import/apply', async (ctx) => {
    const shown = field(ctx, 'shown');
    if (shown && shown !== digestOf(choicesIn(ctx)))
      return previewAgain(
        ctx,
        'Nothing was imported yet, because you changed a choice. Check this preview first.',
      );
    const flow = await waitingUpload(ctx);
    if (!(await flows.advance<object>(flow, 'waiting', 'used', {}))) throw usedOrExpired();
    showAdmin(ctx, 'import-progress', { title: 'Importing members' });
    const [head, tail] = (ctx.body as string).split(PROGRESS_GOES_HERE);
    const page = new PassThrough();
    const send = (state: object): void => void page.write(ctx.pages.part('import-state', state));
    ctx.remove('Content-Length');
    ctx.set('X-Accel-Buffering', 'no');
    ctx.body = page;
    page.write(head);

    const { options, fingerprint } = shown
      ? { options: choicesIn(ctx), fingerprint: field(ctx, 'fingerprint') }
      : flow.data;
    const progress = (done: number, total: number): void => send({ done, total });
    void fileOf(flow)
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
    ctx.body = membersAsCsv(await memberSearch.all(), await profileFields.all());
  });
}
