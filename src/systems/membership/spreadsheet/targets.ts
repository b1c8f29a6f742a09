// What a column can be taken for, and the headings that suggest it, in English, German, French, Dutch and Spanish.
import { Refusal } from '../../../base/refusal.ts';

export interface Target {
  key: string;
  label: string;
  /** Matches a heading as `plain` writes it. */
  heading: RegExp;
}

const anyOf = (...patterns: string[]): RegExp => new RegExp(`^(${patterns.join('|')})$`);

const target = (key: string, label: string, ...headings: string[]): Target => ({
  key,
  label,
  heading: anyOf(...headings),
});

export const IGNORE = 'ignore';

export const TARGETS: Target[] = [
  target(
    'email',
    'email',
    '(member|primary|contact)?(e?mail|courriel)(addr|add?res(se?)?|value)?',
    'adresse(e?mail|courriel|electronique)',
    '(direccionde)?correo(electronico)?',
  ),
  target(
    'name',
    'name',
    '(full|display|real|member)?name',
    'firstandlastname',
    '(vollstandiger|anzeige|mitglieds)name|vorundnachname',
    'nom(complet)?',
    '(volledige)?naam',
    'nombre(completo|yapellidos?)?',
  ),
  target(
    'givenName',
    'given name',
    '(first|given|fore)names?',
    'vornamen?',
    'prenoms?',
    'voornaam',
    'nombredepila',
  ),
  target('familyPrefix', 'family name prefix', 'tussenvoegsels?'),
  target(
    'familyName',
    'family name',
    '(last|family|sur|nach|familien|zu)name',
    'nomdefamille',
    '(achter|familie)naam',
    'apellidos?',
  ),
  target(
    'username',
    'username',
    'user(name)?|login(name)?|nick(name)?|handle',
    '(be)?nutzername',
    'nomdutilisateur|pseudo',
    'gebruikersnaam',
    '(nombrede)?usuario',
  ),
  target('roles', 'roles', 'roles?|groups?', 'rollen?|gruppen?', 'groupes?', 'rol|groep(en)?', 'grupos?'),
  target(
    'externalId',
    'external id',
    '(ext(ernal)?|member(ship)?)(id|no|nr|num|number|ref)|id',
    '(mitgl(ieds?)?|lid(maatschaps)?)(nummer|nr|id)',
    '(numero|no?)(de?)?(adherent|membre|socio|miembro)',
  ),
  target(
    'joinDate',
    'join date',
    '(date)?(of)?(join(ed|ing)?|start(ed)?)(date|on|at)?|membersince',
    '(ein|bei)tritt(sdatum)?|(ein|bei)getreten(am)?|mitgliedseit',
    '(dated)?(adhesion|entree)|membredepuis',
    'lidsinds|(inschrijf|start|ingangs)datum',
    'fecha(de)?(alta|ingreso)|sociodesde',
  ),
  target(
    'leaveDate',
    'leave date',
    '(date)?(of)?(leave|leaving|left|end(ed)?|expiry|expires)(date|on|at)?|lastday|memberuntil',
    'austritt(sdatum)?|ausgetretenam|mitgliedbis|gekundigtzum',
    'datede(depart|sortie|fin)|findadhesion',
    'lidtot|(uitschrijf|eind)datum',
    'fecha(de)?(baja|salida)',
  ),
  target(
    'fob',
    'fob',
    '((key)?fobs?|rfid(tag|card)?)(u?id|no|number|code)?',
    'transponder(id|nr|nummer)?',
    '(badge|llavero|tarjeta)rfid',
    'druppel',
  ),
  target(
    'status',
    'status',
    '(member(ship)?|account|subscription|payment|mitglied(schaft)?s?|lid(maatschaps?)?)?status',
    'membershipstate|statut|estado',
    '(is)?(in)?active(member)?|(is|current)member|cancell?ed|lapsed|expired|suspended|disabled',
    'aktiv|gekundigt|ausgetreten|actif|actief|opgezegd|activo|baja',
  ),
];

/** Only letters and digits, in lower case and without accents. */
export const plain = (text: string): string =>
  text
    .slice(0, 100)
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');

const CORE_HEADING = anyOf(
  '(member|primary|contact)?(e?mail|courriel)(addr|add?resse?)?',
  '(full|display|real|member)?name|(first|given|fore)names?|vorname|prenom|(last|family|sur|nach)name',
  'user(name)?|login(name)?|nick(name)?|handle|roles?|groups?',
  '(ext(ernal)?|member(ship)?)(id|no|nr|num|number|ref)|id',
  '(date)?(of)?(join(ed|ing)?|start(ed)?|leave|leaving|left|end(ed)?|expiry|expires)(date|on|at)?',
  'membersince|lastday|((key)?fobs?|rfid(tag|card)?)(u?id|no|number|code)?',
);

/** Files that are imported again and again rely on these. Do not add to them: that would change what such a file does. */
export const isCoreHeading = (heading: string): boolean =>
  CORE_HEADING.test(plain(heading.slice(0, 100).replace(/\(.*\)/, '')).replace(/[^a-z]/g, ''));

const SOMEONE_ELSE = new RegExp(
  [
    'emergency|nextofkin|parent|guardian|partner|referr|sponsor|addedby|mother|father|spouse|husband|wife|carer|caregiver',
    'sibling|brother|sister|child|daughter|friend|relative|teacher|mentor|employer|manager|supervisor|referee',
    'notfall|eltern|mutter|vater|ehe(frau|mann|gatt)|erziehungs|sorgeberecht|vormund|urgence|conjoint|epou[sx]|tuteur',
    'nood|ouder|moeder|vader|voogd|verzorger|echtgeno|emergencia|tutor|madre|padre|conyuge|espos[oa]|pareja',
  ].join('|'),
);
const SOMEONE_ELSE_WORD = /^(m[ou]m|dad|mam+a|papa|maman|son|kin|ice|mere|pere)s?(e?mail.*)?$/;
const POSSESSIVE = /(?<!\b(member|user|applicant|participant|person|what))['’]s\b/i;

export const namesSomeoneElse = (text: string): boolean =>
  SOMEONE_ELSE.test(plain(text)) ||
  POSSESSIVE.test(text) ||
  text.split(/[^\p{L}\p{M}]+/u).some((word) => SOMEONE_ELSE_WORD.test(plain(word)));

// A remark in brackets may say how to fill a column in. Any other may change whose it is: "Name (next of kin)".
const HARMLESS_REMARK = anyOf(
  '(required|optional|if.*|primary|main|preferred|personal|private|home|work|full|legal|real|unique|member|your.*|as.*|for(login|signin))?',
  'pflicht(feld)?|privat|obligatoire|facultatif|verplicht|optioneel|obligatorio|opcional|s|n',
  '(first|last|given|family|sur|and|name)+|iso|utc|[dmyjta]{3,8}|date|text|u?id|hex|dec(imal)?|.*separated',
);
const QUESTION = /^(please)?(what(i?s)|enter)?your|^(deine?|ihre?|votre|ton|jouw|je|uw|tu|su)/;

/** The key of the target that a heading suggests. */
export function targetFor(heading: string): string | undefined {
  // An address such as e@mail.co is not a heading, whatever its letters spell. "E-mail 2" is a spare.
  if (heading.includes('@') || /mail\W*[2-9]/i.test(heading)) return undefined;
  const letters = (text: string): string => plain(text).replace(/\d/g, '');
  const bare = heading
    .slice(0, 100)
    .replace(/\(([^)]*)\)/g, (whole, remark: string) =>
      HARMLESS_REMARK.test(letters(remark)) && !SOMEONE_ELSE.test(letters(remark)) ? '' : whole,
    );
  const spellings = [letters(bare), letters(bare).replace(QUESTION, '')];
  const key = TARGETS.find((one) => spellings.some((spelling) => one.heading.test(spelling)))?.key;
  // "Name 2" is a second person's.
  return /name$/i.test(key ?? '') && /\D[2-9]$/.test(plain(heading.replace(/\(\D*\)/g, '')))
    ? undefined
    : key;
}

/** A target as someone names it. Undefined for "ignore". */
export function parseTarget(text: string): string | undefined {
  if (/^(ignored?|none|skip)$/.test(plain(text))) return undefined;
  const key =
    TARGETS.find((one) => [one.key, one.label].map(plain).includes(plain(text)))?.key ?? targetFor(text);
  if (key) return key;
  throw new Refusal(
    `"${text.slice(0, 80)}" is not one of: ${TARGETS.map(({ label }) => label).join(', ')}, ${IGNORE}. Nor is it a profile field.`,
  );
}

export const labelOf = (key: string): string => TARGETS.find((one) => one.key === key)?.label ?? key;
