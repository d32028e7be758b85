using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Associations.OneToOneJoinTable;

public sealed class RawMessageMap : ClassMap<RawMessage>
{
    public RawMessageMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Text);
        this.HasOneThrough(x => x.Detail, "MessageDetail", keyColumns: "MessageId", otherColumns: "DetailId");
    }
}

public sealed class ParsedDetailMap : ClassMap<ParsedDetail>
{
    public ParsedDetailMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Subject);
        this.HasOneThrough(x => x.Message, mappedBy: message => message.Detail);
    }
}
