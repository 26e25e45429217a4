/* DPDK's inline functions, and those that take its structures, whose layouts change between
 * releases. lib.rs documents each function. */

#include <stdbool.h>
#include <string.h>

#include <rte_dev.h>
#include <rte_ethdev.h>
#include <rte_ip.h>
#include <rte_mbuf.h>
#include <rte_tcp.h>

#define RX_CHECKSUMS (RTE_ETH_RX_OFFLOAD_IPV4_CKSUM | RTE_ETH_RX_OFFLOAD_TCP_CKSUM)
#define TX_CHECKSUMS (RTE_ETH_TX_OFFLOAD_IPV4_CKSUM | RTE_ETH_TX_OFFLOAD_TCP_CKSUM)

struct postern_frame {
	uint32_t len;
	uint16_t tag;
	bool tag_stripped;
	bool verified;
};

int postern_port_find(const char *name)
{
	struct rte_dev_iterator iterator;
	uint16_t port;

	RTE_ETH_FOREACH_MATCHING_DEV(port, name, &iterator) {
		rte_eth_iterator_cleanup(&iterator);
		return port;
	}
	return -ENODEV;
}

int postern_port_configure(uint16_t port, struct rte_mempool *pool, uint16_t descriptors,
			   bool *fills_checksums)
{
	struct rte_eth_dev_info info;
	struct rte_eth_conf conf = { 0 };
	uint16_t rx = descriptors, tx = descriptors;
	int socket = rte_eth_dev_socket_id(port);

	int result = rte_eth_dev_info_get(port, &info);
	if (result < 0)
		return result;
	*fills_checksums = (info.tx_offload_capa & TX_CHECKSUMS) == TX_CHECKSUMS;
	conf.txmode.offloads = *fills_checksums ? TX_CHECKSUMS : 0;
	conf.rxmode.offloads = info.rx_offload_capa & RX_CHECKSUMS;

	if ((result = rte_eth_dev_configure(port, 1, 1, &conf)) < 0 ||
	    (result = rte_eth_dev_adjust_nb_rx_tx_desc(port, &rx, &tx)) < 0 ||
	    (result = rte_eth_rx_queue_setup(port, 0, rx, socket, NULL, pool)) < 0)
		return result;
	return rte_eth_tx_queue_setup(port, 0, tx, socket, NULL);
}

void postern_port_remove(uint16_t port)
{
	struct rte_eth_dev_info info;
	bool known = rte_eth_dev_info_get(port, &info) == 0;

	if (rte_eth_dev_stop(port) == 0 && rte_eth_dev_close(port) == 0 && known)
		(void)rte_dev_remove(info.device);
}

bool postern_link_is_up(uint16_t port)
{
	struct rte_eth_link link;

	return rte_eth_link_get_nowait(port, &link) == 0 && link.link_status == RTE_ETH_LINK_UP;
}

uint64_t postern_missed(uint16_t port)
{
	struct rte_eth_dev_info info;
	struct rte_eth_stats stats;

	/* That driver waits for an interrupt, which only the calling thread could handle. */
	if (rte_eth_dev_info_get(port, &info) != 0 || strcmp(info.driver_name, "net_ena") == 0)
		return 0;
	return rte_eth_stats_get(port, &stats) == 0 ? stats.imissed + stats.rx_nombuf : 0;
}

uint16_t postern_rx_burst(uint16_t port, struct rte_mbuf **mbufs, uint16_t count)
{
	return rte_eth_rx_burst(port, 0, mbufs, count);
}

uint16_t postern_tx_burst(uint16_t port, struct rte_mbuf **mbufs, uint16_t count)
{
	return rte_eth_tx_burst(port, 0, mbufs, count);
}

struct postern_frame postern_mbuf_take(struct rte_mbuf *mbuf, uint8_t *buffer, uint32_t capacity)
{
	struct postern_frame frame = {
		.len = mbuf->pkt_len,
		.tag = mbuf->vlan_tci,
		.tag_stripped = mbuf->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED,
		.verified =
			(mbuf->ol_flags & RTE_MBUF_F_RX_IP_CKSUM_MASK) == RTE_MBUF_F_RX_IP_CKSUM_GOOD &&
			(mbuf->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_MASK) == RTE_MBUF_F_RX_L4_CKSUM_GOOD,
	};

	if (frame.len <= capacity) {
		const void *bytes = rte_pktmbuf_read(mbuf, 0, frame.len, buffer);
		if (bytes != NULL && bytes != buffer)
			memcpy(buffer, bytes, frame.len);
	}
	rte_pktmbuf_free(mbuf);
	return frame;
}

static void request_checksums(struct rte_mbuf *mbuf)
{
	struct rte_ether_hdr *ether = rte_pktmbuf_mtod(mbuf, struct rte_ether_hdr *);
	rte_be16_t type = ether->ether_type;

	mbuf->l2_len = sizeof(*ether);
	if (type == RTE_BE16(RTE_ETHER_TYPE_VLAN)) {
		type = ((struct rte_vlan_hdr *)(ether + 1))->eth_proto;
		mbuf->l2_len += sizeof(struct rte_vlan_hdr);
	}
	if (type != RTE_BE16(RTE_ETHER_TYPE_IPV4))
		return;

	struct rte_ipv4_hdr *ip = rte_pktmbuf_mtod_offset(mbuf, struct rte_ipv4_hdr *, mbuf->l2_len);
	mbuf->l3_len = rte_ipv4_hdr_len(ip);
	mbuf->ol_flags |= RTE_MBUF_F_TX_IPV4 | RTE_MBUF_F_TX_IP_CKSUM;
	ip->hdr_checksum = 0;
	if (ip->next_proto_id == IPPROTO_TCP) {
		/* Hardware expects to find the sum of the pseudo-header in place. */
		struct rte_tcp_hdr *tcp = RTE_PTR_ADD(ip, mbuf->l3_len);
		mbuf->ol_flags |= RTE_MBUF_F_TX_TCP_CKSUM;
		tcp->cksum = rte_ipv4_phdr_cksum(ip, mbuf->ol_flags);
	}
}

struct rte_mbuf *postern_mbuf_make(struct rte_mempool *pool, const uint8_t *frame, uint16_t len,
				   bool offload)
{
	struct rte_mbuf *mbuf = rte_pktmbuf_alloc(pool);
	if (mbuf == NULL)
		return NULL;

	char *bytes = rte_pktmbuf_append(mbuf, len);
	if (bytes == NULL) {
		rte_pktmbuf_free(mbuf);
		return NULL;
	}
	memcpy(bytes, frame, len);
	if (offload)
		request_checksums(mbuf);
	return mbuf;
}
