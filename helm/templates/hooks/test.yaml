{{- if include "longhaul.helmRunsHooks" . }}
apiVersion: v1
kind: Pod
metadata:
  {{- include "longhaul.metadata" (list . "test") | nindent 2 }}
  annotations:
    helm.sh/hook: test
    helm.sh/hook-delete-policy: before-hook-creation
spec:
  {{- include "longhaul.podSettings" (list . 1000) | nindent 2 }}
  automountServiceAccountToken: false
  restartPolicy: Never
  activeDeadlineSeconds: 600
  containers:
    - name: test
      image: {{ quote .Values.image }}
      command:
        - tini
        - --
        - sh
        - -ec
        - |
          # Retry, because just after an install some parts have not yet connected to each other.
          for _ in `seq 30`; do longhaul doctor --quick >/dev/null && break; sleep 2; done
          # The first probe may spend all its time on pulling the agents' image.
          longhaul doctor || longhaul doctor
          exec longhaul run --force --agent shell 'echo "Hello from $HOSTNAME"'
      env:
        - { name: LONGHAUL_URL, value: {{ include "longhaul.apiUrl" . | quote }} }
        {{- include "longhaul.secretVariable" (list "LONGHAUL_API_KEY" (include "longhaul.keysSecret" .) "LONGHAUL_API_KEY") | nindent 8 }}
      {{- include "longhaul.containerSettings" . | nindent 6 }}
      {{- include "longhaul.smallResources" . | nindent 6 }}
{{- end }}
