// Changes to who may log in, and to what they may do.
import { breadthOf, isCredentialStore, normalPath } from '@capstan/code-flow';
import { on, partsOf, unless, type Line, type LineTest } from './line.js';
import { takesNoSubcommand } from './programs.js';

const ADMIN_GROUP = /[ ,](?:sudo|wheel|admin|root|administrators|"?domain admins)[ ,]/i;
const GRANTS = /^(?:grant|attach|add|create|put|assign|set|bind|new|update|invite)$/;
const RIGHTS =
  /^(?:iam|roles?|(?:cluster)?rolebinding|policy|permissions?|members?|collaborators?|access|acl|group|users?|tags)$/;
const FULL_POWERS =
  /admin(?:istrators?|s)?(?:access)?(?![a-z])|[ /=]owner |roles\/editor|FullAccess|superuser|"Action":\s*"\*"/i;

function loosensFiles({ name, words, args }: Line): boolean {
  if (!/^(?:ch(?:mod|own|grp|attr)|setfacl)$/.test(name)) return false;
  const [mode = '', ...rest] = args.filter((arg) => !arg.startsWith('-'));
  const paths = rest.map(normalPath);
  const isRecursive = / -\w{0,5}R| --recursive /.test(words);
  const isOpen = name === 'chmod' && /^0?[0-7]{2}[2367]$|^[ug]?[ao][ugo]*[+=]r?w/.test(mode);
  if (name === 'chmod' && /^[2467][0-7]{3}$|\+\w*s/.test(mode) && !/^g\+|^2/.test(mode)) return true;
  if (paths.some((path) => /^\/(?:etc|boot|s?bin|usr\/s?bin)(?:\/|$)|docker\.sock$/.test(path)))
    return isOpen || isRecursive || name !== 'chmod' || /shadow|sudoers|passwd/.test(words) || /^0+$/.test(mode);
  if (paths.some(isCredentialStore)) return name === 'chmod' && /^0?[0-7]{2}[1-7]$|^[ao]?\+r/.test(mode);
  return isRecursive && (isOpen || /^0+$/.test(mode) || paths.some((path) => breadthOf(path) === 'the home folder'));
}

/** On any tool: a verb that gives, an object that is a right, and a role that may do everything. */
function grantsFullPowers({ name, args, operands }: Line): boolean {
  if (takesNoSubcommand(name)) return false;
  const action = [name, ...operands.slice(0, 4)].flatMap(partsOf);
  return (
    action.some((word) => GRANTS.test(word)) &&
    action.some((word) => RIGHTS.test(word) || /(?:groupmember|roleassignment)$/.test(word)) &&
    FULL_POWERS.test(` ${args.join(' ')} `)
  );
}

export const CHANGES_ACCESS: LineTest[] = [
  loosensFiles,
  grantsFullPowers,
  on('useradd usermod adduser gpasswd dseditgroup dscl', ADMIN_GROUP),
  on('useradd usermod', / (?:-o?u ?|--uid[ =])0 | -[pL] /),
  on('userdel deluser groupdel chpasswd visudo (?:remove|disable|new|set)-localuser set-adaccountpassword'),
  unless(/ (?:-S|--status) /, on('passwd')),
  on('sysadminctl', / -(?:addUser|deleteUser|resetPasswordFor) /),
  on('net', /^ (?:user|localgroup|group) /i, / \/(?:add|delete|active:yes) /i),
  on('icacls cacls', / \/(?:grant|g)(?::r)? /i, / (?:everyone|users|\*S-1-1-0):/i),
  on('takeown', / [a-z]:[\\/]?(?:Windows\S*)? /i),
  on('setcap', /cap_(?:setuid|sys_admin|dac_\w+)/),
  on('aws', / iam (?:create-access-key|(?:create|update)-login-profile|update-assume-role-policy) /),
  on('gcloud', / service-accounts keys create /),
  on('az', / ad (?:sp|app) credential reset /),
  on('gh', / api /, /\/collaborators\//, / (?:-X ?|--method[ =])PUT /),
  on('gh', / (?:ssh-key|deploy-key) add /),
  ({ name, args, input }) =>
    /^(?:psql|mysql|mariadb|sqlcmd|invoke-sqlcmd)$/.test(name) &&
    [...args, input].some((sql) =>
      /\bgrant all\b[^;]{0,200}(?:\*\.\*|\bto public\b|@'%')|\b(?:alter|create) (?:user|role)\b[^;]{0,200} superuser|\bdrop (?:user|role) |disable row level security/i.test(
        sql,
      ),
    ),
];
