// A member's profile fields as a form, for them and for an admin.
import type { RouteContext } from '../src/http/context.ts';
import { fields } from '../src/http/forms.ts';
import { fingerprintsOf, refuseIfOutdated } from '../src/http/outdated-forms.ts';
import type { Systems } from '../src/systems/index.ts';
import type { Member } from '../src/systems/members/member-fields.ts';
import type { ProfileField } from '../src/systems/members/profile-field.ts';

const valuesOf = (member: Member, all: ProfileField[]): object =>
  Object.fromEntries(all.map(({ key }) => [key, member.fields[key] ?? null]));

export async function fieldsOnPage({ profileFields }: Systems, member: Member): Promise<object> {
  const all = await profileFields.all();
  return { profileFields: all, fieldsSeen: fingerprintsOf(valuesOf(member, all)) };
}

export function saveFieldsForm(
  ctx: RouteContext,
  { memberLock, members, profileFields }: Systems,
  memberId: string,
  editor: 'member' | 'admin',
): Promise<Member> {
  return memberLock.hold(async () => {
    const all = await profileFields.all();
    const labelOf = (name: string): string => all.find(({ key }) => key === name)!.label;
    refuseIfOutdated(ctx, valuesOf(await members.get(memberId), all), labelOf);
    return profileFields.change(
      memberId,
      fields(
        ctx,
        all.map(({ key }) => key),
      ),
      editor,
    );
  });
}
