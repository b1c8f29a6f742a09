// What a column can be taken for, and the headings that suggest it, in English, German, French, Dutch and Spanish.
import { Refusal } from '../refusal.ts';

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
  const words = letters(
    heading
      .slice(0, 100)
      .replace(/\(([^)]*)\)/g, (whole, remark: string) =>
        HARMLESS_REMARK.test(letters(remark)) ? '' : whole,
      ),
  );
  const spellings = [words, words.replace(QUESTION, '')];
  return TARGETS.find((one) => spellings.some((spelling) => one.heading.test(spelling)))?.key;
}

/** A target as someone names it. Undefined for "ignore". */
export function parseTarget(text: string): string | undefined {
  if (/^(ignored?|none|skip)$/.test(plain(text))) return undefined;
  const key =
    TARGETS.find((one) => [one.key, one.label].map(plain).includes(plain(text)))?.key ?? targetFor(text);
  if (key) return key;
  throw new Refusal(
    `"${text.slice(0, 80)}" is not one of: ${TARGETS.map(({ label }) => label).join(', ')}, ${IGNORE}.`,
  );
}

export const labelOf = (key: string): string => TARGETS.find((one) => one.key === key)?.label ?? key;
