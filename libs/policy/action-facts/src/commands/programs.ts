// What programs act on. One that is in no list may act on anything.
import { TAKES_NO_CONTENT, WRITES } from '../accesses/programs.js';
import { oneOf } from './line.js';

/** They print some or all of the text that they are given. */
export const FILTERS = oneOf(`
  cat type bat batcat less more most head tail nl tac rev strings base32 base64 xxd od hexdump hd sort uniq cut paste
  tr tee fold fmt pr column expand iconv diff sdiff comm join look [efz]?grep rg ag ack findstr sed [gm]?awk jq yq
  zcat gunzip dd openssl json_pp select-string select-object where-object sort-object format-\\w+ out-string
  convert(?:to|from)-(?:json|csv) get-content`);

const TEXT_TOOLS = oneOf(`
  rm rmdir cp mv ln tar zip unzip gzip wc file patch apply_?patch n?vim? nano emacs code open xdg-open tldr info whatis
  apropos say curl wget ssh scp rsync source \\. (?:ba|z|da|k)?sh pwsh powershell cmd git jest vitest mocha pytest rspec
  phpunit playwright cypress eslint prettier ruff mypy tsc gcc g\\+\\+ clang rustc javac claude codex gemini capstan`);

/** Whether a program's operands are only text, patterns, files or code, and never its own subcommands. */
export const takesNoSubcommand = (name: string): boolean =>
  TAKES_NO_CONTENT.has(name) || WRITES.has(name) || FILTERS.test(name) || TEXT_TOOLS.test(name);

/** What they remove is on this machine, and can be installed or built again. */
export const LOCAL_MANAGERS = oneOf(`
  npm pnpm yarn bun deno pip[\\d.]* pipx uv poetry pipenv pdm hatch conda (?:micro)?mamba cargo rustup go gem bundler?
  composer nuget apt(?:-get|-cache)? dpkg dnf yum rpm zypper pacman apk brew port snap flatpak choco winget scoop nix\\S*
  nvm fnm volta pyenv rbenv rvm asdf mise sdk pod flutter dart swift xcrun xcodebuild adb avdmanager sdkmanager ollama
  kind minikube k3d colima limactl vagrant multipass devcontainer tilt skaffold ddev lando pm2 tmux screen direnv
  pre-commit jupyter ccache bazel cmake defaults hg svn jj gt systemctl service launchctl journalctl ip`);

export const CONTAINER_TOOLS = oneOf('docker podman nerdctl docker-compose podman-compose');
export const CLUSTER_TOOLS = oneOf('kubectl oc k microk8s k3s');

/** They run the project's own tasks, whose names say what they do. */
export const TASK_RUNNERS = oneOf('make just task rake mage invoke inv fab nx turbo gradlew? mvnw? mix sbt');

/** They keep databases, queues or indexes. */
export const DATA_TOOLS = oneOf(`
  prisma drizzle-kit sequelize(?:-cli)? knex typeorm mikro-orm alembic flyway liquibase dbmate goose migrate atlas sqlx
  diesel manage\\.py django-admin artisan mysqladmin mariadb-admin pg_\\w+ (?:redis|valkey|keydb)-cli mongo\\w* nodetool
  influx etcdctl rabbitmq\\w+ kafka-\\S+ rpk nats celery rq pulsar-admin cockroach bq cbt turso pscale neonctl neon`);

/** They manage servers, clouds or hosting, where even a plain `rm` or `uninstall` takes something out of service. */
export const REMOTE_TOOLS = oneOf(`
  aws gcloud gsutil az azd azcopy oci doctl hcloud linode-cli vultr-cli scw ibmcloud aliyun openstack s3cmd s5cmd mc b2
  rclone helm helmfile argocd flux istioctl linkerd velero eksctl kops kubeadm talosctl rancher nomad consul vault
  terraform tofu terragrunt pulumi cdk cdktf sam serverless sls sst amplify eb copilot heroku fly flyctl vercel netlify
  railway render wrangler firebase supabase dokku cf virsh qm pct lxc incus govc ceph rbd rados hdfs hadoop databricks
  restic borg kopia duplicity`);
