-- Callback URLs are encrypted from now on. The service seals those that still wait as it starts; the others are not needed.
ALTER TABLE "approvals" ADD COLUMN "sealedCallbackUrl" TEXT;
UPDATE "approvals" SET "callbackUrl" = NULL WHERE "callbackAt" IS NULL;
