// Loads a waypoint file from mo3 (node,time,x,y,z; node by node, times rising) into ns-3,
// and the table beside it (node,from,until) that says when each node exists.
#ifndef MO3_WAYPOINTS_H
#define MO3_WAYPOINTS_H

#include "ns3/abort.h"
#include "ns3/csv-reader.h"
#include "ns3/node-container.h"
#include "ns3/simulator.h"
#include "ns3/waypoint-mobility-model.h"

#include <algorithm>
#include <functional>
#include <string>
#include <vector>

namespace mo3
{

// Gives the nth of `nodes` the path of node n, raised by `height` metres. Nodes beyond those of
// the file must have a mobility model already; the others must have none.
inline void
InstallWaypoints(const std::string& file, const ns3::NodeContainer& nodes, double height = 0)
{
    using Model = ns3::WaypointMobilityModel;
    ns3::CsvReader csv(file);
    NS_ABORT_MSG_UNLESS(csv.FetchNextRow(), file << ": cannot read the file");
    uint32_t needed = 0;
    while (csv.FetchNextRow())
    {
        if (csv.IsBlankRow())
        {
            continue;
        }
        uint32_t id;
        double time, x, y, z;
        bool whole = csv.GetValue(0, id) && csv.GetValue(1, time) && csv.GetValue(2, x) &&
                     csv.GetValue(3, y) && csv.GetValue(4, z);
        NS_ABORT_MSG_UNLESS(whole, file << ": line " << csv.RowNumber() << ": expected 5 numbers");
        needed = std::max(needed, id + 1);
        if (id >= nodes.GetN())
        {
            continue;
        }
        ns3::Ptr<Model> model = nodes.Get(id)->GetObject<Model>();
        if (!model)
        {
            NS_ABORT_MSG_IF(nodes.Get(id)->GetObject<ns3::MobilityModel>(),
                            file << ": node " << id << " has another mobility model. Remove that");
            model = ns3::CreateObject<Model>();
            nodes.Get(id)->AggregateObject(model);
        }
        model->AddWaypoint(ns3::Waypoint(ns3::Seconds(time), ns3::Vector(x, y, z + height)));
    }
    bool fits = needed <= nodes.GetN();
    for (uint32_t id = 0; id < nodes.GetN(); ++id)
    {
        fits = fits && nodes.Get(id)->GetObject<ns3::MobilityModel>();
    }
    NS_ABORT_MSG_UNLESS(fits,
                        file << ": it has " << needed << " nodes, and was given " << nodes.GetN()
                             << ". Pass a container of those that it should move");
}

// Calls `change(node, false)` when a node vanishes, and `change(node, true)` when it comes back.
// All count as present before time 0, so those that come later first get a `false` at time 0.
// Nodes from `count` on, such as base stations of your own, are left alone.
inline void
InstallPresence(const std::string& file,
                const ns3::NodeContainer& nodes,
                uint32_t count,
                std::function<void(ns3::Ptr<ns3::Node>, bool)> change)
{
    NS_ABORT_MSG_IF(count > nodes.GetN(), file << ": it is for " << count << " nodes. Pass them all");
    // A node exists at both ends of a stay, so it goes one tick after the end.
    auto schedule = [&](uint32_t id, ns3::Time time, bool present) {
        ns3::Ptr<ns3::Node> node = nodes.Get(id);
        ns3::Simulator::ScheduleWithContext(node->GetId(), time, [=] { change(node, present); });
    };
    ns3::CsvReader csv(file);
    NS_ABORT_MSG_UNLESS(csv.FetchNextRow(), file << ": cannot read the file");
    std::vector<bool> seen(count);
    while (csv.FetchNextRow())
    {
        if (csv.IsBlankRow())
        {
            continue;
        }
        uint32_t id;
        double from, until;
        bool whole = csv.GetValue(0, id) && csv.GetValue(1, from) && csv.GetValue(2, until);
        NS_ABORT_MSG_UNLESS(whole && id < count,
                            file << ": line " << csv.RowNumber() << ": expected a node and 2 times");
        if (from > 0 && !seen[id])
        {
            schedule(id, ns3::Seconds(0), false);
        }
        if (from > 0)
        {
            schedule(id, ns3::Seconds(from), true);
        }
        schedule(id, ns3::Seconds(until) + ns3::TimeStep(1), false);
        seen[id] = true;
    }
    for (uint32_t id = 0; id < count; ++id)
    {
        if (!seen[id])
        {
            schedule(id, ns3::Seconds(0), false);
        }
    }
}

// A `change` for devices whose PHY can be switched off, as in SwitchRadios<WifiNetDevice>.
template <typename Device>
void
SwitchRadios(ns3::Ptr<ns3::Node> node, bool present)
{
    for (uint32_t index = 0; index < node->GetNDevices(); ++index)
    {
        if (auto device = ns3::DynamicCast<Device>(node->GetDevice(index)))
        {
            present ? device->GetPhy()->ResumeFromOff() : device->GetPhy()->SetOffMode();
        }
    }
}

} // namespace mo3

#endif
