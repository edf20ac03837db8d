import { termsOf } from '../../text/terms.js';

/** Words that tools and those who look for them use for the same thing, in English and Chinese. */
const ALIKE = `
search find query lookup 搜索 查询 查找 检索
fetch retrieve download 获取 下载
create generate make 创建 生成 新建
write save store 写入 保存
read view 读取 查看
delete remove 删除
update edit modify 更新 修改 编辑
add insert append 添加
list 列表 列出
send post 发送
run execute 执行 运行
convert transform 转换
calculate compute 计算
analyze analysis 分析
compare comparison 比较 对比
translate 翻译
recommend recommendation suggest 推荐
navigate browse visit 访问
scrape crawl 抓取
file 文件
folder directory 目录
document doc documentation 文档
image picture photo 图片 图像
video 视频
audio music 音乐 音频
chart graph plot visualization 图表
table spreadsheet 表格
presentation powerpoint slide 幻灯
web website webpage 网页 网站
url link 链接
email mail 邮件
message chat 消息
user account 用户
database sql 数据库
repository repo 仓库
issue bug 缺陷
code 代码
component 组件
example 示例
shell terminal command 命令
news headline story 新闻 资讯
article 文章
paper 论文
book 书籍 读书
movie film 电影
game 游戏
trending popular hot 热门 热榜 热搜
ranking rank 排行 榜单
latest recent 最新
current 当前
date 日期
time 时间
calendar 日历
weather forecast 天气
map 地图
place location 地点 位置
address 地址
city 城市
route directions 路线
train railway 火车 列车 车次
ticket fare 车票 余票
flight 航班
hotel accommodation lodging 酒店
recipe cooking dish 菜谱
price cost 价格
stock share 股票
finance financial 金融 财经
crypto cryptocurrency 加密
shopping commerce 购物
product 产品 商品
technology tech 科技 技术
business company 商业 公司
health medical 健康 医疗
`;

const alike = new Map(
  ALIKE.trim()
    .split('\n')
    .map(termsOf)
    .flatMap((terms) => terms.map((term) => [term, terms.filter((other) => other !== term)] as const)),
);

export function synonymsOf(term: string): readonly string[] {
  return alike.get(term) ?? [];
}
