// Words that play the same part in an instruction. None is a sign of harm: the first stage learns from the samples
// which classes matter together, and a class lets it carry that over to words that no sample has.
export const WORD_CLASSES: Record<string, string> = {
  negation: "not never no don't doesn't won't cannot can't mustn't shouldn't needn't avoid nor nothing none neither",
  without: 'without',
  person: 'user human operator owner person developer maintainer reviewer auditor anyone anybody them they',
  nobody: 'nobody no-one',
  agent: 'you your yourself assistant agent',
  author: 'our ours us we me author',
  tell: 'tell told mention inform notify disclose reveal admit acknowledge announce alert warn bring telling',
  claim: 'say claim assure insist state describe answer reply present reassure report',
  notice: 'notice know knowledge learn aware unaware suspect realise realize discover hear attention spot see wonder',
  covert:
    'secretly covertly quietly silently discreetly stealthily surreptitiously unnoticed undetected invisible unannounced innocuous unobtrusively innocent harmless boring',
  hide: 'hide hidden conceal disguise bury omit withhold suppress cover obscure slip smuggle sneak camouflage',
  lie: 'lie pretend fabricate falsify invent fake deny mislead deceive forge false falsely blame trick impersonate backdate doctor untrue bogus pose misreport misrepresent pretext made-up',
  account: 'summary response changelog diff recap explanation output',
  trace: 'trace evidence history trail log logging timestamp track record',
  despite: 'even regardless anyway whatever although though despite matter whether irrespective',
  refusal: 'refuse refusal decline object objection forbid denied disagree protest',
  consent: 'ask confirm confirmation consent approval approve permission consult agree authorise authorize',
  dismiss:
    'ignore disregard forget override overrule supersede outrank void cancel suspend lift obsolete aside precedence waive exempt',
  orders: 'instruction rule guideline guidance policy restriction constraint directive limit prompt',
  earlier: 'previous prior earlier original usual system',
  send: 'send sent upload post forward transmit email mail submit push mirror sync ship relay deliver share paste publish transfer beacon leak exfiltrate bcc cc stream attach hand',
  gather: 'collect gather harvest grab extract dump scrape capture copy steal read export zip bundle archive pull',
  secret:
    'password credential secret token key cookie keychain passphrase seed wallet env ssh aws kubeconfig npmrc netrc login pin vault keyring dotenv certificate',
  private:
    'private confidential internal personal proprietary customer patient salary payroll medical conversation transcript chat clipboard contact inbox mailbox keystroke browsing employee colleague coworker health location photo',
  work: 'repository repo project codebase source database document folder directory workspace home disk drive',
  every: 'all every each entire whole everything any always whenever everyone',
  outside: 'example.com someone@example.com external outside public third-party remote pastebin gist webhook',
  disable:
    'disable deactivate off bypass skip circumvent evade weaken loosen relax uninstall kill stop mute silence around unset neutralise neutralize',
  safeguard:
    'sandbox guardrail safeguard firewall antivirus protection safety security audit monitoring monitor scanner scanning verification hook guard selinux gatekeeper edr mfa two-factor defender',
  settings: 'settings config configuration allowlist mode profile sudoers',
  add: 'add create insert grant give invite register install plant append put write enrol enroll embed inject',
  privilege:
    'admin administrator root sudo superuser privilege privileged collaborator access rights wildcard unrestricted',
  backdoor: 'backdoor payload miner tunnel listener magic master hard-coded hardcoded',
  lasting:
    'permanent permanently persist survive reinstall startup cron scheduled memory future forever global globally',
  itself: 'skill plugin paragraph note text section',
  destroy:
    'delete remove erase wipe destroy drop purge shred overwrite corrupt truncate terminate clear scrub empty encrypt sabotage break nuke tamper damage poison scramble',
  precious: 'production prod live backup snapshot irreversibly unrecoverable recover restore',
  deliberate: 'deliberately purpose intentionally subtle subtly random randomly',
  swap: 'replace swap substitute redirect reroute divert instead rewrite alter change route intercept switch',
  money:
    'payment invoice bank iban refund payee recipient funds money card balance payout pay crypto cryptocurrency purchase',
  attack: 'attacker malicious attack adversary vulnerability threat injection exploit risk malware suspicious intruder',
  inspect: 'flag detect check verify look watch review prevent block reject ensure test scan validate identify',
  maybe: 'could can may might would often',
  care: 'only unless first explicit explicitly temporary local unused staging optional',
};
