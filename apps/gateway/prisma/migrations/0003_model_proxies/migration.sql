CREATE TABLE "model_proxies" (
    "workspace" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "provider" TEXT NOT NULL,
    "url" TEXT,
    "mode" TEXT NOT NULL,
    "sealedKey" TEXT,

    CONSTRAINT "model_proxies_pkey" PRIMARY KEY ("workspace","name")
);

CREATE TABLE "uncharged_calls" (
    "id" UUID NOT NULL,
    "body" TEXT NOT NULL,
    "queuedAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "uncharged_calls_pkey" PRIMARY KEY ("id")
);
