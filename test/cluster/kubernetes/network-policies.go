// kube-router's NetworkPolicy controller alone. The whole program adds BGP, Docker's client and Amazon's SDK, which take
// minutes to compile.
package main

import (
	"sync"

	"github.com/cloudnativelabs/kube-router/v2/pkg/controllers/netpol"
	"github.com/cloudnativelabs/kube-router/v2/pkg/healthcheck"
	"github.com/cloudnativelabs/kube-router/v2/pkg/options"
	"github.com/spf13/pflag"
	core "k8s.io/client-go/informers/core/v1"
	networking "k8s.io/client-go/informers/networking/v1"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/tools/cache"
	"k8s.io/client-go/tools/clientcmd"
)

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func main() {
	config := options.NewKubeRouterConfig()
	config.AddFlags(pflag.CommandLine)
	pflag.Parse()
	client := must(kubernetes.NewForConfig(must(clientcmd.BuildConfigFromFlags("", config.Kubeconfig))))

	never := make(chan struct{})
	byNamespace := func() cache.Indexers { return cache.Indexers{cache.NamespaceIndex: cache.MetaNamespaceIndexFunc} }
	pods := core.NewPodInformer(client, "", 0, byNamespace())
	namespaces := core.NewNamespaceInformer(client, 0, byNamespace())
	policies := networking.NewNetworkPolicyInformer(client, "", 0, byNamespace())
	for _, informer := range []cache.SharedIndexInformer{pods, namespaces, policies} {
		go informer.Run(never)
	}
	cache.WaitForCacheSync(never, pods.HasSynced, namespaces.HasSynced, policies.HasSynced)

	iptables, ipsets, err := netpol.NewIPTablesHandlers(config)
	check(err)
	controller := must(netpol.NewNetworkPolicyController(
		client, config, pods, policies, namespaces, &sync.Mutex{}, iptables, ipsets))
	must(pods.AddEventHandler(controller.PodEventHandler))
	must(namespaces.AddEventHandler(controller.NamespaceEventHandler))
	must(policies.AddEventHandler(controller.NetworkPolicyEventHandler))

	// The controller blocks until its heartbeats are read.
	heartbeats := make(chan *healthcheck.ControllerHeartbeat)
	var running sync.WaitGroup
	running.Add(1)
	go controller.Run(heartbeats, never, &running)
	for range heartbeats {
	}
}
