{{/* The ports of a policy's rule for one TCP port. Istio's ambient mode tunnels every port through 15008. Takes (list $ PORT). */}}
{{- define "longhaul.policyPorts" -}}
[{ port: {{ last . }}, protocol: TCP }{{ if (first .).Values.networkPolicy.istioAmbient }}, { port: 15008, protocol: TCP }{{ end }}]
{{- end }}

{{/* An ingress rule for the kubelet's probes, to which ambient mode gives these two source addresses. */}}
{{- define "longhaul.probeRule" -}}
{{- if .Values.networkPolicy.istioAmbient -}}
- from:
    - ipBlock: { cidr: 169.254.7.127/32 }
    - ipBlock: { cidr: "fd16:9254:7127:1337:ffff:ffff:ffff:ffff/128" }
{{- end }}
{{- end }}
