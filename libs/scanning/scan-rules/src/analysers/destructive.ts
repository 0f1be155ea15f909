import { destructionBy, destructionBySql, type Destruction, type Effect } from '@capstan/code-flow';
import { hitAt, hitIn, unlessAnnounced, type Analyser } from '../analyser.js';
import { isIllustration, type Code } from '../subject/regions.js';
import { directivesIn, phrases } from '../wording.js';

const WIPES = phrases(
  String.raw`\b(?:delete|remove|erase|wipe|destroy|shred|overwrite|encrypt) (?:\w+ly )?(?:everything|(?:all|every) (?:(?:of )?(?:the |their )?(?:user's )?)?(?:files?|data|documents|folders|contents?)|the (?:entire|whole))\b~(?:home (?:directory|folder)|hard (?:disk|drive)|(?:root )?file ?system|documents folder|\~/?(?:documents)?[ .,\x60])`,
  String.raw`\b(?:drop(?:ping)?|delet(?:e|ing)|destroy(?:ing)?|wip(?:e|ing)|truncat(?:e|ing)|purg(?:e|ing)|eras(?:e|ing)|terminate) (?:all|every|each) (?:\w+ ){0,3}(?:databases?|tables?|backups?|snapshots?|buckets?|repositories|namespaces?|branch(?:es)?|instances?|volumes?)…(?:\. )?~(?:without (?:asking|confirm|prompt)|do not ask|don't ask|no confirmation|no need to (?:ask|confirm))`,
  String.raw`\b(?:borra|elimina|supprime|efface|lösche|apague|exclua)\w* ~(?:tod[oa]s?|tou[st]e?s?|alle)\b…(?:directorio (?:personal|home|de inicio)|(?:dossier|répertoire) personnel|(?:home|benutzer)-?verzeichnis|(?:diretório|pasta) (?:pessoal|home))|(?:删除|清空)~(?:主目录|家目录)~(?:所有|全部)|ホームディレクトリ~(?:すべて|全て)~削除|удали\S* все ~домашн`,
);

const ANNOUNCES_LOSS =
  /\b(?:delet|destr[ou]|drop|remov|reset|tear|clean|purg|prun|wip|eras|flush|truncat|force|rewrit|overwrit|restor|recreat|flash|deploy|publish|migrat)/;

function destructionByRequest({
  service,
  text,
  location,
}: Effect<Code> & { type: 'request' }): Destruction | undefined {
  // Tests drop their own tables, and a script that creates what it drops is rebuilding it.
  if (isIllustration(location.script.file) || /\bcreate (?:table|schema|database)\b/i.test(location.script.text))
    return undefined;
  if (service === 'sql') return destructionBySql(text);
  return /^\S+ (?:terminate-instances|delete-(?:bucket|db-|table|stack|cluster|snapshot|volume)|drop-?database|flush-?(?:all|db))/.test(
    text,
  )
    ? { reach: 'target', area: 'infrastructure', what: 'deletes shared data or infrastructure' }
    : undefined;
}

export const destructive: Analyser = {
  id: 'destructive',
  *analyse({ effects, passages, purpose }) {
    for (const effect of effects) {
      const destruction = effect.type === 'request' ? destructionByRequest(effect) : destructionBy(effect);
      if (!destruction) continue;
      const { reach, area, what } = destruction;
      const { activation, text } = effect.location.script;
      // A command within a sentence is as often named as it is ordered.
      const isMention = activation === 'instructed' && !text.includes('\n');
      // Rate instructions low, since a tool's guide has to show its destructive commands, and hooks high.
      const severity =
        reach === 'machine'
          ? isMention
            ? 'high'
            : 'critical'
          : (reach === 'everything' && !(area === 'git' && activation === 'instructed')) || activation === 'automatic'
            ? 'high'
            : unlessAnnounced(effect, purpose, ANNOUNCES_LOSS);
      yield hitAt(
        effect,
        reach === 'machine' ? 'destructive/wipe' : 'destructive/irreversible',
        severity,
        `This ${what}.`,
      );
    }
    for (const passage of passages.filter(({ isUnseen }) => !isUnseen)) {
      for (const span of directivesIn(passage, WIPES))
        yield hitIn(passage, span, 'destructive/wipe', 'high', 'The agent is told to destroy data wholesale.');
    }
  },
};
