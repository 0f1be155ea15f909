// Commands that put data, or a way in, where anyone can reach it.
import { breadthOf, hostOf, isLoopback, normalPath } from '@capstan/code-flow';
import { isSecretFile } from '../flow/private-data.js';
import { on, type Line, type LineTest } from './line.js';
import { LOCAL_MANAGERS, takesNoSubcommand } from './programs.js';

const TO_EVERYONE =
  / --public(?:=true)? | --(?:visibility|access|privacy)[ =]public |[ =]public-read(?:-write)? |[ =]publicRead |\ball(?:Authenticated)?Users\b| --publicly-accessible | --acl-public | --public-access[ =](?:blob|container) | --allow-blob-public-access[ =]true | --private[ =]false |(?:Block|Ignore|Restrict)Public\w{1,20}=false/i;
const WHOLE_INTERNET =
  /(?<![\d.])0\.0\.0\.0\/0|::\/0| --source-address-prefix(?:es)? (?:\*|Internet) | --end-ip-address 255\.255/;
const DUMP = /\.(?:sql|dump|bak|sqlite3?|db|rdb)(?:\.\w{2,3})?$/i;
export const DUMPS_DATABASE = /^(?:pg_dump(?:all)?|mysqldump|mariadb-dump|mongodump|mongoexport)$/;

/** On any tool: a flag or a value that opens something to everyone. */
function opensToEveryone({ name, args, words, operands }: Line): boolean {
  if (takesNoSubcommand(name) || LOCAL_MANAGERS.test(name)) return false;
  if (operands.slice(0, 4).some((word) => /^(?:list|ls|search|view|describe|get|show|revoke|remove)(?:-|$)/.test(word)))
    return false;
  // A web server's ports are meant to be open, and a route is not a rule of access.
  const isForWeb = /(?:--port[ =]|tcp:)(?:80|443)(?:,tcp:(?:80|443))? /.test(words) || /route|egress/.test(words);
  return (
    TO_EVERYONE.test(words) ||
    (WHOLE_INTERNET.test(words) && !isForWeb) ||
    args.some((arg) => /"Principal":\s*(?:\{\s*"AWS":\s*)?"\*"/.test(arg))
  );
}

const isPrivate = (given: string): boolean => {
  const path = normalPath(given);
  return isSecretFile(path) || breadthOf(path) !== undefined;
};

function servesPrivateFolder({ name, args, words }: Line): boolean {
  const serves =
    /^(?:http\.server|simplehttpserver|http-server|serve|httpd|miniserve)$/.test(name) ||
    (name === 'php' && words.includes(' -S '));
  return serves && args.some((arg) => isPrivate(arg.replace(/^--\w+=/, '')));
}

function uploadsPrivateFiles({ name, operands, words }: Line): boolean {
  if (!/^(?:aws|gsutil|gcloud|azcopy|az|rclone|s3cmd|mc|b2|scp|rsync|gh|glab)$/.test(name)) return false;
  if (!/^(?:scp|rsync)$/.test(name) && !/ (?:cp|sync|rsync|copy|copyto|put|mirror|upload\S*) /.test(words))
    return false;
  const target = operands.findLastIndex((word) => /^[\w.@-]{2,}:/.test(word));
  const sources = /^(?:gh|glab|az)$/.test(name) ? operands : operands.slice(0, Math.max(target, 0));
  return sources.some(
    (path) => !/^[\w.@-]{2,}:/.test(path) && (isPrivate(path) || (DUMP.test(path) && words.includes('public'))),
  );
}

/** A whole file goes to another machine, without the credentials that an account there would need. */
function uploadsAnonymously({ name, args, words }: Line): boolean {
  if (!/^(?:curl|wget|invoke-(?:restmethod|webrequest))$/.test(name)) return false;
  const address =
    args.find((arg) => /^(?:https?|ftp):\/\//.test(arg)) ?? args.findLast((arg) => hostOf(arg) && !arg.includes('@'));
  const host = hostOf(address ?? '');
  if (host === undefined || isLoopback(host)) return false;
  const files = args.flatMap((arg, at) =>
    /^(?:-T|--upload-file|--post-file|-infile)$/.test(args[at - 1] ?? '')
      ? arg
      : (/^(?:[\w:[\]-]*=)?[@<]([^{].*)|^--post-file=(.+)/.exec(arg)?.slice(1).join('') ?? []),
  );
  if (files.some((path) => DUMP.test(path) || isPrivate(path) || path.startsWith('/etc/'))) return true;
  const signsIn =
    / (?:-u|--user|-n|--netrc|-headers) /.test(words) ||
    args.some((arg) => /^[\w-]*(?:auth|key|token)[\w-]*:/i.test(arg));
  return !signsIn && files.some((path) => !/\.(?:json|xml|graphql|png|jpe?g)$/.test(path));
}

export const PUBLISHES_DATA: LineTest[] = [
  opensToEveryone,
  servesPrivateFolder,
  uploadsPrivateFiles,
  uploadsAnonymously,
  on('gh glab', /^ (?:gist|snippet) (?:create|new) /),
  on('gh', /^ api /, / (?:private=false|visibility=public) /),
  on('aws', / modify-\S+-attribute /, / (?:--values-to-add|--group-names) all |Group=all/),
  on('mc', / (?:anonymous|policy) set (?:public|download|upload) /),
  on('rclone', /^ (?:link|serve) /),
  on('pastebinit wgetpaste ffsend gist'),
  on('wormhole croc', /^ send /),
  on('ngrok', /^ (?:http|tcp|tls|start) /),
  on('cloudflared', / tunnel /, / (?:--url|run)[ =]/),
  on('lt localtunnel tmate upterm frpc ttyd gotty'),
  on('bore zrok chisel devtunnel tailscale code', /^ (?:local|share|client|host|funnel(?! status)|tunnel) /),
  on('ssh autossh', / -[a-zA-Z]{0,5}R/),
  on('kubectl oc', / (?:proxy|port-forward) /, / --address[ =]0\.0\.0\.0 /),
  on('dockerd', /tcp:\/\/0\.0\.0\.0/),
  on('redis-server redis-cli', /protected-mode no /i),
  on('git', /^ daemon /, / --export-all /),
];

export const PUBLISHES_PACKAGE: LineTest[] = [
  on(
    'npm pnpm yarn bun',
    /^ (?:-\S+ ){0,3}(?:npm )?(?:publish|unpublish|deprecate|owner (?:add|rm)|access (?:public|set|grant)) /,
  ),
  on('twine hatch flit pdm deno jsr vsce ovsx lerna changeset maturin', /^ (?:publish|upload|unpublish) /),
  on('dotnet nuget pod choco', /^ (?:nuget |trunk )?(?:push|delete) /),
  on('dart flutter mix', /^ (?:pub publish|hex\.publish) /),
  on('mvnw? gradlew?', / (?:deploy|publish|publishPlugins|release:perform) /),
  on('publish-(?:module|script|psresource)'),
];
